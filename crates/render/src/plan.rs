//! Decides what is computed where: which nodes are fused into passes, and which passes are kept whole.

use std::sync::{Arc, OnceLock};

use pixelbend_ir::image::{Edge, PixelType, Rect};
use pixelbend_ir::{Assumptions, Feed, Source};
use pixelbend_vm::{SimdLevel, Target};

use crate::pipeline::{Compiled, Shape};
use crate::{Binding, Buffer};

/// Rows shorter than this are gathered into blocks of several.
const NARROW: usize = 64;
/// Roughly the cycles in a tile: enough to hide the cost of claiming it, and few enough to share the work evenly.
const TILE_CYCLES: u64 = 600_000;
/// The tiles to try for a graph. The intermediates of the first fit in a second-level cache.
const GRAPH_TILES: [[usize; 2]; 2] = [[256, 96], [512, 512]];
/// A pass is drawn anew for each tile unless the overlap would multiply its work by more than this.
const MOST_OVERDRAW: f64 = 1.75;
/// The overlap is judged from about this many tiles.
const PROBES: usize = 7;
/// A pass larger than this is kept only if the overlap would cost more than the memory, in proportion.
const CHEAPLY_KEPT_PIXELS: usize = 1 << 24;

/// What a plan needs to know besides the [`Binding`].
#[derive(Clone, Debug)]
pub struct Settings {
    /// How each input is stored.
    pub input_types: Vec<PixelType>,
    /// What lies outside each image.
    pub edge: Edge,
    /// The whole output.
    pub frame: Rect,
    /// The part of it that will be drawn.
    pub span: Rect,
    /// The most pixels in one intermediate image.
    pub most_pixels: usize,
    /// The instruction set.
    pub level: SimdLevel,
}

/// The passes of one call, each after all that feed it.
pub struct Plan {
    pub(crate) passes: Vec<Pass>,
    pub(crate) settings: Settings,
}

/// One program, made of one node or several.
pub(crate) struct Pass {
    pub compiled: Arc<Compiled>,
    pub uniforms: Vec<u32>,
    pub bound: Vec<u32>,
    /// Here [`Source::Node`] counts passes.
    pub inputs: Vec<Source>,
    pub outputs: usize,
    /// Where it has pixels.
    pub domain: Rect,
    /// The part of that which the span can need.
    pub rect: Rect,
    /// The last pass that reads it.
    pub last_reader: usize,
    /// For a pass that is drawn once ahead of its readers, its outputs.
    pub kept: Option<OnceLock<Vec<Buffer>>>,
    /// The tiles to cut it into, if it is the last or is kept.
    pub tile_size: [usize; 2],
}

impl Plan {
    /// Plans a call, and compiles whatever no earlier call has.
    pub fn new(binding: &Binding, settings: Settings) -> Self {
        let mut plan = Self { passes: passes(binding, &settings), settings };
        for last in (0..plan.passes.len()).rev() {
            if last + 1 == plan.passes.len() || plan.passes[last].kept.is_some() {
                plan.passes[last].tile_size = plan.cut(last);
            }
        }
        plan
    }

    /// Chooses the tiles of a pass, and keeps those before it that the tiles would share too much of.
    fn cut(&mut self, last: usize) -> [usize; 2] {
        while self.passes[last].inputs.iter().any(|&source| self.drawn_per_tile(source).is_some()) {
            let [small, large] = GRAPH_TILES;
            if self.overdrawn(last, small).is_none() {
                return small;
            }
            let Some(culprit) = self.overdrawn(last, large) else { return large };
            self.passes[culprit].kept = Some(OnceLock::new());
        }
        let (rect, program) = (self.passes[last].rect, &self.passes[last].compiled.program);
        program.tile_size(rect, (16 * TILE_CYCLES / program.cost()).min(1 << 18) as usize)
    }

    /// The latest pass that tiles of this size would draw too much of.
    fn overdrawn(&self, last: usize, size: [usize; 2]) -> Option<usize> {
        let whole = self.passes[last].rect;
        let count = whole.tile_count(size);
        let (mut rects, mut ranges) = (Vec::new(), Vec::new());
        let (mut drawn, mut probed) = (vec![0.0; last + 1], 0.0);
        for probe in 0..PROBES.min(count) {
            let tile = whole.tile(size, (2 * probe + 1) * count / (2 * PROBES.min(count)));
            self.trace(last, tile, &mut rects, &mut ranges);
            drawn.iter_mut().zip(&rects).for_each(|(sum, rect)| *sum += rect.area() as f64);
            probed += 1.0;
        }
        (0..last).rev().find(|&index| {
            let Pass { rect, kept, .. } = &self.passes[index];
            let tolerance = MOST_OVERDRAW * (rect.area() as f64 / CHEAPLY_KEPT_PIXELS as f64).max(1.0);
            let per_tile = drawn[index] / probed;
            let is_wasteful =
                per_tile * count as f64 > tolerance * rect.area() as f64 || per_tile > CHEAPLY_KEPT_PIXELS as f64 / 4.0;
            kept.is_none() && is_wasteful && rect.area() <= self.settings.most_pixels
        })
    }

    /// The pass behind a source, if each tile draws its own piece of it.
    pub(crate) fn drawn_per_tile(&self, source: Source) -> Option<usize> {
        match source {
            Source::Node(pass, _) if self.passes[pass].kept.is_none() => Some(pass),
            _ => None,
        }
    }
}

/// The pixels of an image that samples within `read` land on.
pub(crate) fn landing(read: Rect, domain: Rect, edge: Edge) -> Rect {
    if read.is_empty() || domain.is_empty() || edge == Edge::Transparent {
        return read.intersect(domain);
    }
    let mut landed = domain;
    for axis in 0..2 {
        let (first, last) = (domain.start[axis], domain.end[axis] - 1);
        if edge == Edge::Clamp || first <= read.start[axis] && read.end[axis] - 1 <= last {
            landed.start[axis] = read.start[axis].clamp(first, last);
            landed.end[axis] = (read.end[axis] - 1).clamp(first, last) + 1;
        }
    }
    landed
}

/// Goes backward from the last node, fusing as it goes, and noting what each pass asks of those before it.
fn passes(binding: &Binding, settings: &Settings) -> Vec<Pass> {
    let nodes = &binding.pipeline.nodes;
    let mut domains: Vec<_> = binding.domains.iter().map(|domain| domain.pixels(binding.pixel_size)).collect();
    let mut wanted = vec![Rect::default(); domains.len()];
    domains.push(Rect::EVERYWHERE);
    wanted.push(settings.span);

    let (mut passes, mut roots, mut leaders) = (Vec::new(), Vec::new(), vec![None; nodes.len()]);
    let (mut ranges, mut reads) = (Vec::new(), Vec::new());
    for root in (0..nodes.len()).rev() {
        if leaders[root].is_some() {
            continue;
        }
        if root + 1 < nodes.len() && is_boundless(wanted[root]) {
            // An endless image that may be read anywhere cannot be drawn, so it is cut to the frame.
            domains[root] = domains[root].intersect(settings.frame);
            wanted[root] = domains[root];
        }
        let members = gather(binding, root, wanted[root], &domains, &mut leaders);
        let pass = pass(binding, settings, &members, domains[root], wanted[root]);
        if !pass.rect.is_empty() && pass.inputs.iter().any(|source| matches!(source, Source::Node(..))) {
            reads.resize(pass.inputs.len(), Rect::default());
            pass.compiled.footprint.find(pass.rect, &pass.uniforms, &pass.compiled.samples, &mut ranges, &mut reads);
            for (source, &read) in pass.inputs.iter().zip(&reads) {
                if let Source::Node(node, _) = *source {
                    wanted[node] = wanted[node].union(landing(read, domains[node], settings.edge));
                }
            }
        }
        passes.push(pass);
        roots.push(root);
    }

    passes.reverse();
    roots.reverse();
    for reader in 0..passes.len() {
        for input in 0..passes[reader].inputs.len() {
            if let Source::Node(node, output) = passes[reader].inputs[input] {
                let writer = roots.partition_point(|&root| root < node);
                passes[reader].inputs[input] = Source::Node(writer, output);
                passes[writer].last_reader = reader;
            }
        }
    }
    passes
}

fn is_boundless(rect: Rect) -> bool {
    rect.width().max(rect.height()) >= Rect::EVERYWHERE.width() / 4
}

fn has_square_pixels(binding: &Binding) -> bool {
    binding.inputs.iter().map(|input| input.pixel_size).chain([binding.pixel_size]).all(|size| size == [1.0; 2])
}

/// The nodes to fuse into `root`, in order and with it last: those that only its members read, pixel for pixel.
fn gather(binding: &Binding, root: usize, rect: Rect, domains: &[Rect], leaders: &mut [Option<usize>]) -> Vec<usize> {
    let pipeline = &binding.pipeline;
    let is_exact = has_square_pixels(binding) && Assumptions::NEAR.contains(rect);
    leaders[root] = Some(root);
    for node in (0..root).rev() {
        let can_inline = |&(reader, input): &(usize, usize)| {
            leaders[reader] == Some(root)
                && (pipeline.is_collector(reader)
                    || is_exact && domains[node].contains(rect) && pipeline.nodes[reader].is_pointwise(input))
        };
        let readers = &pipeline.nodes[node].readers;
        if !readers.is_empty() && readers.iter().all(can_inline) {
            leaders[node] = Some(root);
        }
    }
    (0..=root).filter(|&node| leaders[node] == Some(root)).collect()
}

fn pass(binding: &Binding, settings: &Settings, members: &[usize], domain: Rect, rect: Rect) -> Pass {
    let nodes = &binding.pipeline.nodes;
    let mut inputs = Vec::new();
    let mut feed = |source: Source| match source {
        Source::Node(node, output) if members.contains(&node) => {
            Feed::Part(members.partition_point(|&member| member < node), output)
        }
        _ => Feed::Image(inputs.iter().position(|&known| known == source).unwrap_or_else(|| {
            inputs.push(source);
            inputs.len() - 1
        }) as u32),
    };
    let fed = members.iter().map(|&node| (node, nodes[node].inputs.iter().copied().map(&mut feed).collect())).collect();
    let stored_as =
        |source: &Source| if let Source::Input(input) = *source { settings.input_types[input] } else { PixelType::F32 };
    let target = Target {
        inputs: inputs.iter().map(stored_as).collect(),
        is_narrow: rect.width() < NARROW && rect.height() > 1,
        is_near: Assumptions::NEAR.contains(rect),
    };
    let is_finite = members.iter().all(|&node| nodes[node].is_finite(&binding.uniforms[node]));
    let compiled = binding.pipeline.compile(Shape {
        members: fed,
        target,
        has_square_pixels: has_square_pixels(binding),
        is_finite,
    });

    let uniforms: Vec<_> = members.iter().flat_map(|&node| &binding.uniforms[node]).copied().collect();
    let (bound, outputs) = (compiled.program.bind(&uniforms), compiled.footprint.function().results.len() / 4);
    Pass { compiled, uniforms, bound, inputs, outputs, domain, rect, last_reader: 0, kept: None, tile_size: [1; 2] }
}
