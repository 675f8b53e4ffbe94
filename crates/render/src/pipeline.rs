//! A program as a list of nodes, and the code that has been compiled for them.

use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use pixelbend_ir::image::{Edge, PixelType};
use pixelbend_ir::{
    Assumptions, Feed, Footprint, Function, Halt, Interface, Interrupt, Kernel, Part, Program, Range, Reading, Role,
    Source, Step, Target, Watchdog, fuse, optimise_until, slots,
};
use rustc_hash::FxHashMap;

use crate::engine::{Engine, Generation};
use crate::guard::Guard;
use crate::lock;

/// A cache that has grown past this many shapes, beyond one for each node, starts again.
const SPARE_SHAPES: usize = 64;
/// How often a call that waits for another's code looks at its own watchdog.
const POLL: Duration = Duration::from_millis(1);
/// Roughly what one value of the IR comes to, with the code of one shape.
const BYTES_PER_VALUE: usize = 400;

/// A kernel or a graph, ready to be given parameters. Any number of threads may share it.
pub struct Pipeline {
    program: Program,
    generation: Generation,
    guard: Arc<Guard>,
    /// Each comes after all that feed it, and the outputs of the last are the program's.
    pub(crate) nodes: Vec<Node>,
    /// A shape with no code is being compiled, and `finished` tells when that ends.
    compiled: Mutex<FxHashMap<Shape, Option<Arc<Compiled>>>>,
    finished: Condvar,
}

pub(crate) struct Node {
    pub kernel: Arc<Kernel>,
    pub inputs: Vec<Source>,
    pub role: Role,
    pub edge: Option<Edge>,
    /// The nodes that read it, each with the index of its input.
    pub readers: Vec<(usize, usize)>,
    float_slots: Vec<u32>,
    pub has_loop: bool,
    pub array_elements: usize,
    readings: OnceLock<Vec<Reading>>,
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
    pub engine: Engine,
    pub samples: Vec<Range>,
    /// Whether a pixel depends on the colours at its place, and not on where that is.
    pub is_colour_map: bool,
}

impl Pipeline {
    /// Takes a valid program. No code is generated until a call needs it.
    pub fn new(program: Program, generation: Generation) -> Self {
        let node = |Step { kernel, inputs, role, edge }| Node {
            float_slots: kernel.pixel.float_slots(),
            has_loop: kernel.pixel.has_loop(),
            array_elements: kernel.pixel.array_elements(),
            kernel,
            inputs,
            role,
            edge,
            readers: Vec::new(),
            readings: OnceLock::new(),
        };
        let mut nodes: Vec<_> = program.steps().into_iter().map(node).collect();
        for reader in 0..nodes.len() {
            for (input, source) in nodes[reader].inputs.clone().into_iter().enumerate() {
                if let Source::Node(writer, _) = source {
                    nodes[writer].readers.push((reader, input));
                }
            }
        }
        let guard = Arc::new(Guard::new(&program.interface().name));
        Self { program, generation, guard, nodes, compiled: Mutex::default(), finished: Condvar::new() }
    }

    /// What it was made from.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// When it generates machine code.
    pub fn generation(&self) -> Generation {
        self.generation
    }

    /// What it shows to its caller.
    pub fn interface(&self) -> &Interface {
        self.program.interface()
    }

    /// Roughly the bytes that it holds once it has been drawn with.
    pub fn size(&self) -> usize {
        let values = |Node { kernel, .. }: &Node| {
            let regions = [&kernel.needed, &kernel.changed, &kernel.generated].into_iter().flatten();
            regions.chain([&kernel.pixel, &kernel.dependents]).map(|function| function.values.len()).sum::<usize>()
        };
        BYTES_PER_VALUE * self.nodes.iter().map(values).sum::<usize>()
    }

    /// Whether a caller has to supply an input.
    pub fn reads_input(&self, index: usize) -> bool {
        let reads = |node: &Node| {
            (0..node.inputs.len()).any(|i| node.inputs[i] == Source::Input(index) && node.kernel.pixel.samples(i))
        };
        self.nodes.iter().any(reads)
    }

    pub(crate) fn compile(&self, shape: Shape, watchdog: &Watchdog) -> Result<Arc<Compiled>, Halt> {
        let mut cache = lock(&self.compiled);
        while let Some(entry) = cache.get(&shape) {
            if let Some(compiled) = entry {
                return Ok(compiled.clone());
            }
            watchdog.check()?;
            cache = self.finished.wait_timeout(cache, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
        if cache.len() > self.nodes.len() + SPARE_SHAPES {
            cache.retain(|_, entry| entry.is_none());
        }
        cache.insert(shape.clone(), None);
        drop(cache);
        let mut claim = Claim { pipeline: self, shape: &shape, compiled: None };
        let compiled = Interrupt::by(watchdog, |interrupt| {
            let footprint = Footprint::of(self.fused(&shape, interrupt));
            let engine =
                Engine::new(footprint.function(), &shape.target, self.generation, self.guard.clone(), interrupt);
            let is_colour_map = shape.target.is_near && footprint.function().is_colour_map(shape.target.inputs.len());
            Arc::new(Compiled { footprint, engine, samples: sample_ranges(&shape.target.inputs), is_colour_map })
        })?;
        Ok(claim.compiled.insert(compiled).clone())
    }

    fn fused(&self, shape: &Shape, interrupt: &Interrupt) -> Function {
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
        fuse(&parts, &assumptions, interrupt)
    }
}

/// A shape that one call is compiling. If that call is stopped, the shape is left for the next.
struct Claim<'a> {
    pipeline: &'a Pipeline,
    shape: &'a Shape,
    compiled: Option<Arc<Compiled>>,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut cache = lock(&self.pipeline.compiled);
        match self.compiled.take() {
            Some(compiled) => cache.insert(self.shape.clone(), Some(compiled)),
            None => cache.remove(self.shape),
        };
        self.pipeline.finished.notify_all();
    }
}

fn sample_ranges(inputs: &[PixelType]) -> Vec<Range> {
    inputs.iter().copied().map(Range::of_samples).collect()
}

impl Node {
    pub fn is_finite(&self, uniforms: &[u32]) -> bool {
        self.float_slots.iter().all(|&slot| f32::from_bits(uniforms[slot as usize]).is_finite())
    }

    /// How it reads an input, given square pixels near the origin.
    pub fn reading(&self, input: usize, watchdog: &Watchdog) -> Result<Reading, Halt> {
        if let Some(readings) = self.readings.get() {
            return Ok(readings[input]);
        }
        let uniforms = slots::square_pixels(self.inputs.len()).collect();
        let assumptions = Assumptions { uniforms, near: true, ..Assumptions::default() };
        let optimised =
            Interrupt::by(watchdog, |interrupt| optimise_until(&self.kernel.pixel, &assumptions, interrupt))?;
        Ok(self.readings.get_or_init(|| optimised.readings(self.inputs.len()))[input])
    }
}
