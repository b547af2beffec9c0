"""Lay out the first fold's matrices and latent codes in the plane, with UMAP."""

from neurospd.core.codec import Codec
from neurospd.studies.rvae.figures import embed_views
from neurospd.studies.rvae.settings import EmbeddingSettings
from stages.common import read, run
from stages.rvae.paths import DETAILS, EMBED, POINTS, TRAIN, roles_in


def main() -> None:
    views = Codec().load(TRAIN / roles_in(TRAIN)[0] / "details.npz", *DETAILS)["views"]
    points = embed_views(views, read("rvae.embedding", EmbeddingSettings), read("seed", int))
    Codec().save(EMBED / "points.npz", *POINTS, points)


if __name__ == "__main__":
    run(main)
