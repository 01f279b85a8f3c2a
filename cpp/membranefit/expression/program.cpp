#include "membranefit/expression/program.hpp"

#include <stdexcept>
#include <utility>

#include "membranefit/expression/machine.hpp"

namespace membranefit {
namespace {

void check_index(int index, int count) {
  if (index < 0 || index >= count) throw std::invalid_argument("a program's index is out of range");
}

}  // namespace

Program::Program(std::vector<Node> nodes, std::vector<int> outputs, int parameters, int inputs)
    : nodes_(std::move(nodes)),
      outputs_(std::move(outputs)),
      parameters_(parameters),
      inputs_(inputs) {
  const auto operand_varies = [this](int node) {
    check_index(node, static_cast<int>(varies_.size()));
    return varies(node);
  };
  for (Node& node : nodes_) {
    if (node.op == Op::parameter) check_index(node.a, parameters);
    if (node.op == Op::input) check_index(node.a, inputs);
    bool varies = node.op == Op::time || node.op == Op::input;
    if (node.op >= Op::negate) {
      if (node.op < Op::add) node.b = node.a;
      varies |= operand_varies(node.a);
      varies |= operand_varies(node.b);
    }
    varies_.push_back(static_cast<char>(varies));
  }
  for (const int output : outputs_) check_index(output, static_cast<int>(nodes_.size()));
}

Table evaluate(const Program& program, const std::vector<double>& parameters, double time,
               const Table& inputs) {
  if (std::ssize(parameters) != program.parameters() || inputs.cols() != program.inputs())
    throw std::invalid_argument("the program takes other numbers of parameters or inputs");
  const Eigen::MatrixXd by_column = inputs;
  std::vector<const double*> columns(program.inputs());
  for (int i = 0; i < program.inputs(); ++i) columns[i] = by_column.col(i).data();

  portable::Machine<double> machine(program, parameters);
  machine.run(time, columns, static_cast<int>(inputs.rows()));
  Table outputs(inputs.rows(), std::ssize(program.outputs()));
  for (int i = 0; i < outputs.cols(); ++i)
    outputs.col(i) = Eigen::VectorXd::Map(machine.output(i), outputs.rows());
  return outputs;
}

}  // namespace membranefit
