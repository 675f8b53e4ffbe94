//! A program as a list of nodes, and the code that has been compiled for them.

use std::sync::{Arc, Mutex, OnceLock};

use pixelbend_ir::image::PixelType;
use pixelbend_ir::{
    Assumptions, Feed, Footprint, Function, Interface, Kernel, Part, Program, Range, Source, fuse, optimise, slots,
};
use pixelbend_vm::Target;
use rustc_hash::FxHashMap;

use crate::lock;

/// A cache that has grown past this many shapes, beyond one for each node, starts again.
const SPARE_SHAPES: usize = 64;

/// A kernel or a graph, ready to be given parameters. Any number of threads may share it.
pub struct Pipeline {
    program: Program,
    /// Each comes after all that feed it, and the outputs of the last are the program's.
    pub(crate) nodes: Vec<Node>,
    compiled: Mutex<FxHashMap<Shape, Arc<OnceLock<Arc<Compiled>>>>>,
}

pub(crate) struct Node {
    pub kernel: Arc<Kernel>,
    pub inputs: Vec<Source>,
    /// The nodes that read it, each with the index of its input.
    pub readers: Vec<(usize, usize)>,
    float_slots: Vec<u32>,
    pointwise: OnceLock<Vec<bool>>,
}

/// All that the code of one pass depends on. No parameter's value is among it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// The nodes that are fused, with what feeds each.
    pub members: Vec<(usize, Vec<Feed>)>,
    pub target: Target,
    pub has_square_pixels: bool,
    /// Whether no parameter or dependent is infinite or NaN, so that zero times any of them is zero.
    pub is_finite: bool,
}

pub(crate) struct Compiled {
    pub footprint: Footprint,
    pub program: pixelbend_vm::Program,
    pub samples: Vec<Range>,
}

impl Pipeline {
    /// Takes a valid program. No code is generated until a call needs it.
    pub fn new(program: Program) -> Self {
        let node = |(kernel, inputs): (Arc<Kernel>, _)| Node {
            float_slots: kernel.pixel.float_slots(),
            kernel,
            inputs,
            readers: Vec::new(),
            pointwise: OnceLock::new(),
        };
        let mut nodes: Vec<_> = program.steps().into_iter().map(node).collect();
        for reader in 0..nodes.len() {
            for (input, source) in nodes[reader].inputs.clone().into_iter().enumerate() {
                if let Source::Node(writer, _) = source {
                    nodes[writer].readers.push((reader, input));
                }
            }
        }
        Self { program, nodes, compiled: Mutex::default() }
    }

    /// What it was made from.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// What it shows to its caller.
    pub fn interface(&self) -> &Interface {
        self.program.interface()
    }

    /// Whether a caller has to supply an input.
    pub fn reads_input(&self, index: usize) -> bool {
        let reads = |node: &Node| {
            (0..node.inputs.len()).any(|i| node.inputs[i] == Source::Input(index) && node.kernel.pixel.samples(i))
        };
        self.nodes.iter().any(reads)
    }

    /// Whether a node is the one that gathers a graph's outputs.
    pub(crate) fn is_collector(&self, node: usize) -> bool {
        node + 1 == self.nodes.len() && matches!(self.program, Program::Graph(_))
    }

    pub(crate) fn compile(&self, shape: Shape) -> Arc<Compiled> {
        let mut cache = lock(&self.compiled);
        if cache.len() > self.nodes.len() + SPARE_SHAPES {
            cache.clear();
        }
        if let Some(compiled) = cache.get(&shape).and_then(|cell| cell.get()) {
            return compiled.clone();
        }
        let cell = cache.entry(shape.clone()).or_default().clone();
        drop(cache);
        cell.get_or_init(|| {
            let footprint = Footprint::of(self.fused(&shape));
            let program = pixelbend_vm::Program::compile(footprint.function(), &shape.target);
            Arc::new(Compiled { footprint, program, samples: sample_ranges(&shape.target.inputs) })
        })
        .clone()
    }

    fn fused(&self, shape: &Shape) -> Function {
        let mut assumptions = Assumptions {
            samples: sample_ranges(&shape.target.inputs),
            near: shape.target.is_near,
            ..Assumptions::default()
        };
        let (mut parts, mut first_uniform) = (Vec::new(), 0);
        for (node, feeds) in &shape.members {
            let kernel = &self.nodes[*node].kernel;
            if shape.has_square_pixels {
                assumptions
                    .uniforms
                    .extend(slots::square_pixels(feeds.len()).map(|(slot, one)| (first_uniform + slot, one)));
            }
            if shape.is_finite {
                assumptions.finite.extend(self.nodes[*node].float_slots.iter().map(|slot| first_uniform + slot));
            }
            parts.push(Part { function: &kernel.pixel, first_uniform, feeds });
            first_uniform += kernel.uniform_count as u32;
        }
        fuse(&parts, &assumptions)
    }
}

fn sample_ranges(inputs: &[PixelType]) -> Vec<Range> {
    inputs.iter().copied().map(Range::of_samples).collect()
}

impl Node {
    pub fn is_finite(&self, uniforms: &[u32]) -> bool {
        self.float_slots.iter().all(|&slot| f32::from_bits(uniforms[slot as usize]).is_finite())
    }

    /// Whether it reads an input only at the pixel that it computes, given square pixels near the origin.
    pub fn is_pointwise(&self, input: usize) -> bool {
        self.pointwise.get_or_init(|| {
            let assumptions = Assumptions {
                uniforms: slots::square_pixels(self.inputs.len()).collect(),
                near: true,
                ..Assumptions::default()
            };
            optimise(&self.kernel.pixel, &assumptions).pointwise_inputs(self.inputs.len())
        })[input]
    }
}
