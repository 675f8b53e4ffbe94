//! The connections of a graph, and the order that they put its nodes in.

use pixelbend_ir::{Diagnostic, Interface, Port, Source, Span};
use rustc_hash::FxHashMap;

use super::xml::Element;
use crate::ast::Name;
use crate::report::Report;

/// A node as far as connections care.
pub struct Terminal<'a> {
    pub id: Name<'a>,
    pub interface: &'a Interface,
}

/// What feeds each input of each node, and last each output of the graph, with the place of the `<connect>`.
pub type Wires = Vec<Vec<(Source, Span)>>;

struct Board<'a> {
    graph: &'a Interface,
    nodes: &'a [Terminal<'a>],
    ids: FxHashMap<&'a str, usize>,
}

/// One end of a connection. A node one past the last stands for the graph itself.
struct End<'a> {
    node: usize,
    index: usize,
    port: &'a Port,
}

pub fn connect(root: Element, graph: &Interface, nodes: &[Terminal], report: &mut Report) -> Option<Wires> {
    let errors = report.errors;
    let mut board = Board { graph, nodes, ids: FxHashMap::default() };
    for (index, Terminal { id, .. }) in nodes.iter().enumerate() {
        if let Some(first) = board.ids.insert(id.text, index) {
            let error = Diagnostic::error(id.span, format!("two nodes have the id `{}`", id.text));
            report.add(error.related(nodes[first].id.span, "first used here"));
        }
    }

    let sinks = || nodes.iter().map(|node| &node.interface.inputs).chain([&graph.outputs]);
    let mut wires: Vec<Vec<Option<(Source, Span)>>> = sinks().map(|ports| vec![None; ports.len()]).collect();
    for element in root.all("connect") {
        let (Some(from), Some(to)) = (board.end(element, true, report), board.end(element, false, report)) else {
            continue;
        };
        if from.port.channels != to.port.channels {
            let [from, to] = [from.port, to.port].map(|port| format!("`{}` has {}", port.name, port.channels));
            report.error(element.span(), format!("the channels do not match: {from} and {to}"));
        }
        let source =
            if from.node == nodes.len() { Source::Input(from.index) } else { Source::Node(from.node, from.index) };
        if let Some((_, first)) = wires[to.node][to.index].replace((source, element.span())) {
            let error = Diagnostic::error(element.span(), format!("`{}` is connected twice", to.port.name));
            report.add(error.related(first, "first connected here"));
        }
    }
    if report.errors > errors {
        return None;
    }

    for (node, ports) in sinks().enumerate() {
        for (index, port) in ports.iter().enumerate().filter(|&(index, _)| wires[node][index].is_none()) {
            match nodes.get(node) {
                Some(Terminal { id, .. }) => {
                    report.error(id.span, format!("the input `{}` of `{}` is not connected", port.name, id.text))
                }
                None => report.error(
                    root.all("outputImage").nth(index)?.span(),
                    format!("the output `{}` is not connected", port.name),
                ),
            }
        }
    }
    wires.into_iter().map(|ports| ports.into_iter().collect()).collect()
}

impl<'a> Board<'a> {
    fn end(&self, element: Element, is_source: bool, report: &mut Report) -> Option<End<'a>> {
        let [image, node, port] =
            if is_source { ["fromImage", "fromNode", "fromOutput"] } else { ["toImage", "toNode", "toInput"] };
        let (node, interface, name) = match (element.optional(image), element.optional(node)) {
            (Some(name), None) => (self.nodes.len(), self.graph, name),
            (None, Some(id)) => {
                let Some(&node) = self.ids.get(id.text) else {
                    report.unknown(id.span, "the node", id.text, self.ids.keys().copied());
                    return None;
                };
                (node, self.nodes[node].interface, element.required(port, report)?)
            }
            _ => {
                report.error(element.span(), format!("`<connect>` needs either `{image}` or `{node}`"));
                return None;
            }
        };
        let (what, ports) = if is_source == (node == self.nodes.len()) {
            ("the input", &interface.inputs)
        } else {
            ("the output", &interface.outputs)
        };
        let index = ports.iter().position(|port| port.name == name.text);
        if index.is_none() {
            report.unknown(name.span, what, name.text, ports.iter().map(|port| port.name.as_str()));
        }
        index.map(|index| End { node, index, port: &ports[index] })
    }
}

/// The nodes that the outputs depend on, each after all that feed it.
pub fn order(wires: &Wires, nodes: &[Terminal]) -> Result<Vec<usize>, Diagnostic> {
    let (mut done, mut sorted, mut used) = (vec![false; wires.len()], Vec::new(), 0);
    // The walk from the outputs comes first. The others only look for cycles.
    for root in (0..wires.len()).rev() {
        let mut path = vec![(root, wires[root].iter())];
        while let Some((node, feeds)) = path.last_mut() {
            let node = *node;
            match feeds.next().filter(|_| !done[node]) {
                Some(&(Source::Node(feeder, _), span)) => {
                    if let Some(start) = path.iter().position(|step| step.0 == feeder) {
                        let ids = path[start..]
                            .iter()
                            .map(|step| step.0)
                            .chain([feeder])
                            .rev()
                            .map(|node| nodes[node].id.text);
                        return Err(Diagnostic::error(
                            span,
                            format!("this connection closes a cycle: {}", ids.collect::<Vec<_>>().join(" → ")),
                        ));
                    }
                    path.extend((!done[feeder]).then(|| (feeder, wires[feeder].iter())));
                }
                Some(_) => {}
                None => {
                    path.pop();
                    sorted.extend((!std::mem::replace(&mut done[node], true)).then_some(node));
                }
            }
        }
        if root == nodes.len() {
            used = sorted.len() - 1;
        }
    }
    sorted.truncate(used);
    Ok(sorted)
}
