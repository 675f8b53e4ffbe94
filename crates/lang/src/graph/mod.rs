//! The graph language: XML that embeds kernels and wires them together.

mod interface;
mod wiring;
mod xml;

use std::sync::Arc;

use pixelbend_ir::limits::{ARRAY_ELEMENTS, INSTRUCTIONS, NODES};
use pixelbend_ir::{Diagnostic, Function, Graph, Kernel, MetadataValue, Node, Role, Source, Step};

use crate::lower::{self, GraphScope};
use crate::report::Report;
use crate::types::Language;
use crate::{Options, Sources, ast, parser, preprocess};
use wiring::Terminal;
use xml::Element;

const ELEMENTS: [&str; 7] = ["metadata", "parameter", "inputImage", "outputImage", "kernel", "node", "connect"];

/// Each kernel has limits of its own. This bounds their sum, used or not, at about what one of them may take.
const MOST_WORK: usize = 24 * INSTRUCTIONS.most;

/// Compiles a graph. There is one unless the diagnostics, which come in source order, hold an error.
pub fn compile_graph(sources: &mut Sources, options: &Options) -> (Option<Graph>, Vec<Diagnostic>) {
    Report::on(sources, |text, report| {
        let document = xml::parse(text).map_err(|error| report.add(error)).ok()?;
        read(Element(document.root_element()), options, report)
    })
}

fn read(root: Element, options: &Options, report: &mut Report) -> Option<Graph> {
    if root.tag() != "graph" || options.flash {
        report.error(
            root.span(),
            if options.flash {
                "Flash has no graphs".into()
            } else {
                format!("expected `<graph>`, found `<{}>`", root.tag())
            },
        );
        return None;
    }
    if let Some(surplus) = root.all("node").nth(NODES.most).or(root.all("kernel").nth(NODES.most)) {
        report.over(NODES, surplus.span());
        return None;
    }
    for odd in root.children().filter(|child| !ELEMENTS.contains(&child.tag())) {
        report.unknown(odd.span(), "the element", odd.tag(), ELEMENTS);
    }
    let interface = interface::read(root, report);
    let compile = |element: Element| {
        if report.work > MOST_WORK {
            report.over(INSTRUCTIONS, element.span());
        }
        (!report.gave_up).then(|| crate::kernel_in(&element.code(), options, report).map(Arc::new))?
    };
    let kernels: Vec<_> = root.all("kernel").map(compile).collect();
    let kernels: Vec<_> = kernels.into_iter().collect::<Option<_>>()?;

    let (mut terminals, mut nodes, mut size, mut uniforms) = (Vec::new(), Vec::new(), 0, 0);
    for element in root.all("node") {
        let (Some(id), Some(kernel)) = (element.required("id", report), kernel_of(element, &kernels, report)) else {
            continue;
        };
        let scope = GraphScope { graph: &interface, node_id: id.text, node: &kernel.interface };
        let parameters = parameters(element, &scope, options, report).unwrap_or_default();
        size += [&kernel.pixel, &kernel.dependents, &parameters]
            .iter()
            .map(|function| function.values.len())
            .sum::<usize>();
        uniforms += kernel.uniform_count;
        let is_too_long = size > INSTRUCTIONS.most || report.work > MOST_WORK;
        if is_too_long || uniforms > 2 * ARRAY_ELEMENTS.most {
            report.over(if is_too_long { INSTRUCTIONS } else { ARRAY_ELEMENTS }, element.span());
            return None;
        }
        terminals.push(Terminal { id, interface: &kernel.interface });
        nodes.push((kernel.clone(), parameters));
    }
    if nodes.len() < root.all("node").count() || report.gave_up {
        return None;
    }

    let wires = wiring::connect(root, &interface, &terminals, report)?;
    let order = wiring::order(&wires, &terminals).map_err(|error| report.add(error)).ok()?;
    let mut places = vec![0; nodes.len()];
    order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    let sources = |sink: usize| {
        let renumber = |&(source, _): &(Source, _)| {
            if let Source::Node(node, output) = source { Source::Node(places[node], output) } else { source }
        };
        wires[sink].iter().map(renumber).collect()
    };
    let outputs = sources(nodes.len());
    let wired = |&node: &usize| {
        let (kernel, parameters) = nodes[node].clone();
        Node { step: Step::new(kernel, sources(node), Role::Filter), parameters }
    };
    let nodes = order.iter().map(wired).collect();
    Some(Graph { interface, nodes, outputs, buffers: Vec::new(), is_premultiplied: false })
}

/// The kernel with the node's name, and with its namespace, vendor and version where it gives them.
fn kernel_of<'k>(node: Element, kernels: &'k [Arc<Kernel>], report: &mut Report) -> Option<&'k Arc<Kernel>> {
    let name = node.required("name", report)?;
    let stated = ["namespace", "vendor", "version"].into_iter().filter_map(|key| {
        let written = node.optional(key)?.text;
        Some((key, written, written.trim().parse::<f64>().ok()))
    });
    let stated: Vec<_> = stated.collect();
    let agrees = |kernel: &&Arc<Kernel>| {
        kernel.interface.metadata.iter().all(|(key, value)| {
            stated.iter().filter(|(own, ..)| own == key).all(|&(_, written, number)| match value {
                MetadataValue::Text(text) => written == text,
                MetadataValue::Numbers(_, numbers) => number == numbers.first().copied(),
            })
        })
    };
    let mut named = kernels.iter().filter(|kernel| kernel.interface.name == name.text).peekable();
    if named.peek().is_none() {
        report.unknown(name.span, "the kernel", name.text, kernels.iter().map(|kernel| kernel.interface.name.as_str()));
        return None;
    }
    named.find(agrees).or_else(|| {
        report.error(name.span, format!("no kernel `{}` has this node's namespace, vendor and version", name.text));
        None
    })
}

fn parameters(node: Element, scope: &GraphScope, options: &Options, report: &mut Report) -> Option<Function> {
    let Some(element) = node.all("evaluateParameters").next() else {
        return lower::node_parameters(&ast::Kernel::named(ast::Name { text: "", span: node.span() }), scope, report);
    };
    let (code, arena) = (element.code(), typed_arena::Arena::new());
    let tokens = preprocess::run(std::slice::from_ref(&code), Language::PixelBender, options, &arena, report)?.tokens;
    lower::node_parameters(&parser::functions(&tokens, report)?, scope, report)
}
