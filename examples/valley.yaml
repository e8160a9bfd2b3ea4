game: {name: valley.py:Valley, fertility: valley_fertility.csv}
evolution: {runs: 1, budget: 4000}
