"""The same work under DISROPT, through its public classes. One MPI rank runs this.

Usage: mpirun -n N python disropt_ring.py VALUES.npy ROUNDS gossip|dgd RESULT_FOLDER
"""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import Consensus, SubgradientMethod
from disropt.functions import QuadraticForm, Variable
from disropt.problems import Problem
from mpi4py import MPI


def main() -> None:
    world, rounds = MPI.COMM_WORLD, int(sys.argv[2])
    me, n = world.Get_rank(), world.Get_size()
    u = np.array(np.load(sys.argv[1], mmap_mode="r")[me])[:, None]
    around = [(me - 1) % n, (me + 1) % n]
    weights = [1 / 3 * (j == me or j in around) for j in range(n)]
    agent = Agent(in_neighbors=around, out_neighbors=around, in_weights=weights)
    if sys.argv[3] == "dgd":
        cost = QuadraticForm(Variable(len(u)), np.eye(len(u)) / 2, -u)
        agent.set_problem(Problem(cost))
        method, options = SubgradientMethod(agent, u), {"stepsize": lambda k: 1 / (k + 2)}
    else:
        method, options = Consensus(agent, u), {}
    agent.neighbors_exchange(u)  # connections are made on first use
    world.Barrier()
    began = time.perf_counter()
    method.run(iterations=rounds, **options)
    np.save(f"{sys.argv[4]}/{me}.npy", np.append(time.perf_counter() - began, method.get_result()))


if __name__ == "__main__":
    main()
