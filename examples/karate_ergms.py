"""Krivitsky's (2012) three models of the counts in Zachary's karate club."""

from sknetmodels import ValuedERGM
from sknetmodels.datasets import load_karate_club

SHARED = "CMP + nonzero + sum + nodefactor('role', levels=c('Instructor', 'President'))"
FACTION, TRANSITIVITY = "absdiff('faction_id')", "transitiveweights('min', 'max', 'min')"
MODELS = {
    "Faction": f"{SHARED} + {FACTION}",
    "Transitivity": f"{SHARED} + {TRANSITIVITY}",
    "Full": f"{SHARED} + {FACTION} + {TRANSITIVITY}",
}


def main() -> None:
    club = load_karate_club()
    for name, terms in MODELS.items():
        model = ValuedERGM(terms, random_state=0).fit(club)
        value, error = model.log_likelihood(return_error=True)
        print(f"\n{name} ({model.method_}): log-likelihood {value:.2f} ± {error:.2f}")
        print(model.summary()[["estimate", "std_error"]].round(3).to_string())


if __name__ == "__main__":
    main()
