"""Thomas and Blitzstein, section 6: independent ties give small worlds and hubs without growth."""

import networkx as nx
import numpy as np
from scipy import special

from sknetmodels.datasets import make_heterogeneous_popularity, make_small_world


def describe(graph: nx.Graph) -> str:
    giant = graph.subgraph(max(nx.connected_components(graph), key=len)).copy()
    return f"{nx.average_shortest_path_length(giant):8.1f} {nx.average_clustering(graph):5.2f}"


print("Path length and clustering: of independent ties, and after Watts and Strogatz's rewiring")
for chaos in (0, 0.01, 0.03, 0.1, 0.3, 1):
    ours = make_small_world(200, 6 / 199, chaos, random_state=0).to_networkx()
    print(f"{chaos:5} {describe(ours)} {describe(nx.watts_strogatz_graph(200, 6, chaos, seed=0))}")

# The mean degree of the m-th most popular node under preferential attachment.
grown = (nx.barabasi_albert_graph(1000, 1, seed=seed) for seed in range(50))
degrees = np.mean([sorted(dict(graph.degree).values(), reverse=True) for graph in grown], axis=0)
ranks = np.arange(1, 1001)

# Fit each popularity to the normal quantile of its rank, among nodes of whom only some were seen.
print("\nnodes   mean  deviation  misfit")
for size in (1000, 2000, 5000):
    popularity = special.ndtri(degrees / (size - 1))[degrees > 1]
    quantiles = -special.ndtri((ranks - 0.5) / size)[degrees > 1]
    deviation, mean = np.polyfit(quantiles, popularity, 1)
    print(
        f"{size:5} {mean:6.2f} {deviation:10.2f} {np.std(popularity - deviation * quantiles):7.3f}"
    )

network = make_heterogeneous_popularity(size, mean, deviation, directed=True, random_state=0)
drawn = np.sort(network.adjacency.sum(axis=0))[::-1]
print("\n rank  grown  drawn")
for rank in (1, 3, 10, 30, 100, 300):
    print(f"{rank:5} {degrees[rank - 1]:6.1f} {drawn[rank - 1]:6.0f}")
print(f"Named by nobody: {(drawn == 0).mean():.0%} of the nodes, whom growth would never show.")
