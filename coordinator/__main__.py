from peeropt.coordinator.cli import main

main(prog_name="peeropt")
