#include "membranefit/evolution/coefficients.hpp"
#include "membranefit/evolution/march.hpp"
