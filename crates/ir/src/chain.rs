//! Joins programs end to end into one graph, which gives what running them in turn on floats would.

use std::sync::Arc;

use crate::image::Edge;
use crate::limits::{IMAGES, Limit, NODES};
use crate::{Builder, Expr, Graph, Interface, Kernel, MetadataValue, Node, Port, Program, Source, slots};

/// One program of a [`chain`].
pub struct Link<'a> {
    /// What it runs.
    pub program: &'a Program,
    /// What it finds outside its inputs.
    pub edge: Edge,
    /// The input that gets the first output of the link before.
    pub fed: Option<usize>,
}

/// The graph has the outputs of the last link, and the parameters and open inputs of all. Those of the first keep
/// their names, and the others get their link's number in front: `2.amount`.
pub fn chain(links: &[Link]) -> Result<Graph, Limit> {
    let (interface, places) = joint_interface(links);
    if interface.inputs.len() > IMAGES.most {
        return Err(IMAGES);
    }
    let mut first_parameter = slots::first_parameter(interface.inputs.len());
    let mut graph =
        Graph { interface, nodes: Vec::new(), outputs: Vec::new(), buffers: Vec::new(), is_premultiplied: false };
    for (index, (link, places)) in links.iter().zip(places).enumerate() {
        let (first_node, own) = (graph.nodes.len(), link.program.interface());
        let renumber = |source: &mut Source| {
            *source = match *source {
                Source::Input(input) => places[input].map_or_else(|| graph.outputs[0], Source::Input),
                Source::Node(node, output) => Source::Node(first_node + node, output),
            }
        };
        let mut nodes = nodes_of(link.program, first_parameter);
        for node in &mut nodes {
            node.step.inputs.iter_mut().for_each(renumber);
            node.step.edge = Some(link.edge);
        }
        if let Some(last) = nodes.last_mut().filter(|_| index + 1 < links.len()) {
            last.step.kernel = filling_the_frame(&last.step.kernel);
        }
        graph.nodes.extend(nodes);
        if graph.nodes.len() > NODES.most {
            return Err(NODES);
        }
        graph.outputs = (0..own.outputs.len()).map(|output| Source::Node(graph.nodes.len() - 1, output)).collect();
        graph.buffers.extend(link.program.buffers().iter().map(|node| node.map(|node| first_node + node)));
        first_parameter += own.parameter_slots();
    }
    Ok(graph)
}

/// With it comes the place of each link's inputs among the joint ones, where shaders' buffers go last.
fn joint_interface(links: &[Link]) -> (Interface, Vec<Vec<Option<usize>>>) {
    let names: Vec<_> = links.iter().map(|link| link.program.interface().name.as_str()).collect();
    let mut joint = Interface { name: names.join(" + "), ..Interface::default() };
    let mut places = vec![Vec::new(); links.len()];
    let renamed = |link: usize, name: &str| if link == 0 { name.into() } else { format!("{}.{name}", link + 1) };
    for wants_buffers in [false, true] {
        for (index, Link { program, fed, .. }) in links.iter().enumerate() {
            let inputs = &program.interface().inputs;
            let first_buffer = inputs.len() - program.buffers().len();
            for input in if wants_buffers { first_buffer..inputs.len() } else { 0..first_buffer } {
                let is_open = index == 0 || *fed != Some(input);
                places[index].push(is_open.then_some(joint.inputs.len()));
                joint
                    .inputs
                    .extend(is_open.then(|| Port { name: renamed(index, &inputs[input].name), ..inputs[input] }));
            }
        }
    }
    for (index, own) in links.iter().map(|link| link.program.interface()).enumerate() {
        for mut parameter in own.parameters.iter().cloned() {
            parameter.name = renamed(index, &parameter.name);
            for (key, value) in &mut parameter.metadata {
                if let ("inputSizeName", MetadataValue::Text(name)) = (key.as_str(), value) {
                    *name = renamed(index, name);
                }
            }
            joint.parameters.push(parameter);
        }
        for (key, value) in &own.metadata {
            if let ("colorTable", MetadataValue::Text(name)) = (key.as_str(), value) {
                joint.metadata.push((renamed(index, key), MetadataValue::Text(renamed(index, name))));
            } else if let Some((fact @ ("layers" | "optional" | "medium" | "sound" | "soundColumns"), input)) =
                key.split_once('.')
            {
                joint.metadata.push((format!("{fact}.{}", renamed(index, input)), value.clone()));
            }
        }
        joint.outputs.clone_from(&own.outputs);
    }
    (joint, places)
}

/// All steps of a program, reading its parameters from slot `first_parameter` on.
fn nodes_of(program: &Program, first_parameter: u32) -> Vec<Node> {
    let mut steps = program.steps();
    let last = Node::passing_parameters(steps.pop().expect("a program has a step"), first_parameter);
    let mut nodes = if let Program::Graph(graph) = program { graph.nodes.clone() } else { Vec::new() };
    let old_first = slots::first_parameter(program.interface().inputs.len());
    for (_, expr) in nodes.iter_mut().flat_map(|node| &mut node.parameters.values) {
        match expr {
            Expr::Uniform(slot) if *slot >= old_first => *slot = *slot - old_first + first_parameter,
            Expr::Lookup(table, _) => table.first = table.first - old_first + first_parameter,
            _ => {}
        }
    }
    nodes.push(last);
    nodes
}

/// The next link must see an image that ends where the frame does, as it would if this one had been stored.
fn filling_the_frame(kernel: &Kernel) -> Arc<Kernel> {
    Arc::new(Kernel {
        changed: Some(Builder::function(Builder::four_zeros)),
        generated: Some(Builder::function(Builder::frame_region)),
        ..kernel.clone()
    })
}
