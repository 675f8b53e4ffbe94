//! Kernels wired together.

use std::sync::Arc;

use crate::image::{Edge, Filter};
use crate::optimise::premultiply;
use crate::{Builder, Expr, Function, Interface, Kernel, Table, Type, slots};

/// Whatever a front end gives.
#[derive(Clone, Debug)]
pub enum Program {
    /// From a .pbk, .pbj or .pba file, or a shader.
    Kernel(Arc<Kernel>),
    /// From a .pbg file, or a shader with passes.
    Graph(Graph),
}

/// Nodes with no cycle among them.
#[derive(Clone, Debug)]
pub struct Graph {
    /// What it shows to its caller.
    pub interface: Interface,
    /// Each comes after all that feed it.
    pub nodes: Vec<Node>,
    /// What feeds each output.
    pub outputs: Vec<Source>,
    /// A shader's buffers. The last inputs hold what each had in the frame before, and are hidden from the caller.
    /// One that persists has the node whose whole domain goes into the next frame.
    pub buffers: Vec<Option<usize>>,
    /// Whether its nodes write premultiplied colour, which the outputs must not have.
    pub is_premultiplied: bool,
}

/// One use of a kernel in a graph.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it does.
    pub step: Step,
    /// Reads the uniforms of the graph, and publishes parameters into those of the kernel.
    pub parameters: Function,
}

/// A kernel and what feeds it.
#[derive(Clone, Debug)]
pub struct Step {
    /// What it runs.
    pub kernel: Arc<Kernel>,
    /// What feeds each of the kernel's inputs.
    pub inputs: Vec<Source>,
    /// What it is for.
    pub role: Role,
    /// What it finds outside its inputs, if that is not for the caller to say.
    pub edge: Option<Edge>,
}

/// What a [`Step`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nothing special.
    Filter,
    /// It fills one of a shader's buffers, whose size is held to the limit however little of it is read.
    Buffer,
    /// It draws a mipmap level or an atlas of its first input, from its inputs alone. That is done whole, and once.
    Levels,
    /// It gathers a graph's outputs. A node that only it reads is not cut to its domain.
    Collector,
}

impl Step {
    /// One that leaves the edge to the caller.
    pub fn new(kernel: Arc<Kernel>, inputs: Vec<Source>, role: Role) -> Self {
        Self { kernel, inputs, role, edge: None }
    }
}

impl Node {
    /// A node whose kernel takes all its parameters as they are from the graph's uniforms, from slot `from` on.
    pub fn passing_parameters(step: Step, from: u32) -> Self {
        let len = step.kernel.interface.parameter_slots();
        Self::with_parameters_from(step, from..from + len)
    }

    /// Likewise, with a slot of the graph's for each word of its parameters.
    pub fn with_parameters_from(step: Step, from: impl Iterator<Item = u32>) -> Self {
        let interface = &step.kernel.interface;
        let (first, len) = (slots::first_parameter(interface.inputs.len()), interface.parameter_slots());
        let mut b = Builder::default();
        let array = b.array(len, Some(Table { first, stride: 1, len }));
        for (offset, slot) in (0..).zip(from) {
            let (index, word) = (b.int(offset), b.expr(Type::Int, Expr::Uniform(slot)));
            b.store(array, index, word);
        }
        Self { step, parameters: b.finish(Vec::new()) }
    }
}

/// Where an image in a graph comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The caller's image with this index.
    Input(usize),
    /// A node, and one of its outputs.
    Node(usize, usize),
}

impl Program {
    /// What it shows to its caller.
    pub fn interface(&self) -> &Interface {
        match self {
            Self::Kernel(kernel) => &kernel.interface,
            Self::Graph(graph) => &graph.interface,
        }
    }

    /// [`Graph::buffers`], or none.
    pub fn buffers(&self) -> &[Option<usize>] {
        if let Self::Graph(graph) = self { &graph.buffers } else { &[] }
    }

    /// The kernels to run, each with what feeds it. The outputs of the last are the program's.
    ///
    /// For a graph these are its nodes, and then one more that only gathers its outputs from wherever they are.
    pub fn steps(&self) -> Vec<Step> {
        match self {
            Self::Kernel(kernel) => {
                let inputs = (0..kernel.interface.inputs.len()).map(Source::Input).collect();
                vec![Step::new(kernel.clone(), inputs, Role::Filter)]
            }
            Self::Graph(graph) => {
                let last = Step::new(Arc::new(collector(graph)), graph.outputs.clone(), Role::Collector);
                graph.nodes.iter().map(|node| node.step.clone()).chain([last]).collect()
            }
        }
    }
}

/// A kernel that copies each input to an output.
fn collector(graph: &Graph) -> Kernel {
    let mut b = Builder::default();
    let centre = b.pixel_centre();
    let results = (0..graph.outputs.len() as u32).flat_map(|image| b.sample(image, Filter::Nearest, centre)).collect();
    let (mut pixel, ports) = (b.finish(results), &graph.interface.outputs);
    if graph.is_premultiplied {
        pixel = premultiply(&pixel, |output| matches!(graph.outputs[output], Source::Input(_)), true);
    }
    Kernel {
        interface: Interface { inputs: ports.clone(), outputs: ports.clone(), ..Interface::default() }.into(),
        uniform_count: slots::first_parameter(ports.len()) as usize,
        pixel,
        ..Kernel::default()
    }
}
