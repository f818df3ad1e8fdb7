"""The C++ that is compiled together with GillesPy2's SSA solver: rate laws, and a `main`.

GillesPy2 keeps counts as unsigned integers and prints formulas through Python's parser, which
silently gives integer division, wrap-around and lost signs. So the laws are printed here, from the
math tree, in doubles throughout and with no name from the model.
"""

import math
from collections.abc import Mapping, Sequence

from genebsde.model.expression import Expression, Number, Symbol, Time
from genebsde.model.network import Model, Reaction

LARGEST_COUNT = 2**31 - 1

_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_COMPARISONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_LOGIC = {"and": "&&", "or": "||", "xor": "^"}
_FORMS = {
    "negate": "(-{})",
    "not": "double({} == 0.0)",
    "if": "({} != 0.0 ? {} : {})",
    "factorial": "std::tgamma({} + 1.0)",
    "quotient": "std::trunc({} / {})",
}
_RENAMED = {"abs": "fabs", "ceiling": "ceil", "ln": "log", "power": "pow", "rem": "fmod"}

# GillesPy2's own `main` allows only an even time grid, and its loop checks nothing.
DRIVER = r"""
#include <cmath>
#include <cstdint>  // GillesPy2's model.h needs it, and from GCC 15 on no other header brings it.
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <unistd.h>

static double checked(int reaction, double rate, bool has_reactants, bool overflows);
static inline double least(double a, double b) { return a < b || a != a ? a : b; }
static inline double greatest(double a, double b) { return a > b || a != a ? a : b; }

#include "model.cpp"
#include "template.cpp"
#include "SSASolver.cpp"

static Gillespy::Simulation<unsigned int> *running;
static long long max_events, events;
static long parent, calls;
static int previous_reaction;
static double previous_time;
static bool starved[GPY_NUM_REACTIONS];

[[noreturn]] static void fail(const char *fault, int reaction, double rate) {
    std::fprintf(stderr, "%s %d %.17g", fault, reaction, rate);
    for (int i = 0; i < GPY_NUM_SPECIES; ++i)
        std::fprintf(stderr, " %u", running->current_state[i]);
    std::fprintf(stderr, "\n");
    _exit(3);
}

static double checked(int reaction, double rate, bool has_reactants, bool overflows) {
    // A killed parent cannot stop this process, so it looks for itself.
    if (++calls % 4096 == 0 && getppid() != parent) _exit(4);
    const double now = running->current_time;
    // The loop fires one reaction after the end, into a state that no cell has reached.
    if (now > running->end_time) return 0;
    // Rates are worked out in rising order, which shows an event too quick to move the clock.
    events = now == 0 ? 0 : events + (now != previous_time || reaction < previous_reaction);
    previous_reaction = reaction;
    previous_time = now;
    if (events > max_events) fail("events", reaction, rate);
    if (overflows) fail("count", reaction, rate);
    if (!has_reactants) {
        if (rate != 0 && !starved[reaction]) {
            starved[reaction] = true;
            std::fprintf(stderr, "starved %d\n", reaction);
        }
        return 0;
    }
    if (!(rate >= 0 && rate < 1e300)) fail("rate", reaction, rate);
    return rate;
}

int main() {
    using namespace Gillespy;
    std::ios::sync_with_stdio(false);
    Reaction::load_parameters();
    Model<unsigned int> model(species_names, species_populations, reaction_names);
    add_reactions(model);

    Simulation<unsigned int> simulation;
    running = &simulation;
    simulation.model = &model;
    std::cin >> parent >> max_events >> simulation.random_seed >> simulation.number_trajectories
        >> simulation.number_timesteps >> simulation.end_time;
    init_simulation(&model, simulation);
    for (unsigned int i = 0; i < simulation.number_timesteps; ++i)
        std::cin >> simulation.timeline[i];
    if (!std::cin) return 5;
    ssa_direct(&simulation);
    std::cout.flush();
    // An interrupted trajectory is padded with its last state, and would pass for a whole one.
    return interrupted ? 6 : 0;
}
"""


def propensities(model: Model, reactions: Sequence[Reaction]) -> list[str]:
    """A C++ expression for each reaction, over GillesPy2's state array S."""
    counts = {species: f"S[{i}]" for i, species in enumerate(model.species_ids)}
    names = {id: _literal(value) for id, value in model.parameters.items()}
    names |= {species: f"double({count})" for species, count in counts.items()}
    sources = []
    for index, reaction in enumerate(reactions):
        present = " && ".join(f"{counts[s]} >= {int(n)}u" for s, n in reaction.reactants.items())
        overflows = " || ".join(f"{counts[s]} > {LARGEST_COUNT}u" for s in reaction.products)
        rate = cpp_source(reaction.rate, names)
        sources.append(f"checked({index}, {rate}, {present or 'true'}, {overflows or 'false'})")
    return sources


def cpp_source(expression: Expression, names: Mapping[str, str]) -> str:
    if isinstance(expression, Number):
        return _literal(expression.value)
    if isinstance(expression, Symbol):
        return names[expression.id]
    if isinstance(expression, Time):
        raise ValueError("GillesPy2's SSA solver has no clock")
    operator = expression.operator
    parts = [cpp_source(argument, names) for argument in expression.arguments]
    if operator in _INFIX:
        return "(" + f" {_INFIX[operator]} ".join(parts) + ")"
    if operator in _COMPARISONS:
        return f"double({parts[0]} {_COMPARISONS[operator]} {parts[1]})"
    if operator in _LOGIC:
        return "double(" + f" {_LOGIC[operator]} ".join(f"({p} != 0.0)" for p in parts) + ")"
    if operator in _FORMS:
        return _FORMS[operator].format(*parts)
    if operator in ("min", "max"):
        opening = "least(" if operator == "min" else "greatest("
        return opening * (len(parts) - 1) + parts[0] + "".join(f", {p})" for p in parts[1:])
    return f"std::{_RENAMED.get(operator, operator.replace('arc', 'a'))}({', '.join(parts)})"


def _literal(value: float) -> str:
    if math.isnan(value):
        return "double(NAN)"
    digits = "HUGE_VAL" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{digits})" if value < 0 else digits
