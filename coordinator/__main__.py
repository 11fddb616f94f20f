from peeropt.coordinator.commands.cli import main

main(prog_name="peeropt")
