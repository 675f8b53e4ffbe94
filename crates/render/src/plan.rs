//! Decides what is computed where: which nodes are fused into passes, and which passes are kept whole.

use std::sync::{Arc, OnceLock};

use pixelbend_ir::image::{Edge, Format, PixelType, Rect};
use pixelbend_ir::limits::ARRAY_ELEMENTS;
use pixelbend_ir::{Assumptions, Feed, Halt, Kernel, Range, Role, Source, Target, Watchdog};
use pixelbend_simd::SimdLevel;
use smallvec::SmallVec;

use crate::engine::Bound;
use crate::pipeline::{Compiled, Shape};
use crate::{Atlases, Binding, Buffer, Error, Texture};

/// Rows shorter than this are gathered into blocks of several.
const NARROW: usize = 64;
/// Roughly the cycles in a tile: enough to hide the cost of claiming it, and few enough to share the work evenly.
/// Loops make this a guess, and `job.rs` cuts up a tile that takes longer.
const TILE_CYCLES: u64 = 600_000;
/// The tiles to try for a graph. Smaller ones would keep their intermediates in a nearer cache, but measured slower:
/// they overlap more, and have more rows to set up.
const GRAPH_TILES: [[usize; 2]; 2] = [[1024, 128], [1024, 512]];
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
    /// Where each input keeps its atlases. It is empty if the program draws none.
    pub atlases: Vec<Option<Atlases>>,
    /// What lies outside each image.
    pub edge: Edge,
    /// The whole output.
    pub frame: Rect,
    /// The part of it that will be drawn.
    pub span: Rect,
    /// The most pixels in one intermediate image.
    pub most_pixels: usize,
    /// Whether a shader's persistent buffers are drawn whole, for the next frame.
    pub keeps_state: bool,
    /// Whether another thread may write to an input meanwhile.
    pub has_shared_input: bool,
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
    /// The last of them.
    pub root: usize,
    pub compiled: Arc<Compiled>,
    pub uniforms: Vec<u32>,
    pub bound: Bound,
    /// Here [`Source::Node`] counts passes.
    pub inputs: Vec<(Source, Edge)>,
    pub outputs: usize,
    /// Where it has pixels.
    pub domain: Rect,
    /// The part of that which the span can need.
    pub rect: Rect,
    /// The last pass that reads it.
    pub last_reader: usize,
    /// For a pass that is drawn once ahead of its readers, its outputs.
    pub kept: Option<OnceLock<Vec<Arc<Buffer>>>>,
    /// For the atlas of a texture: where it stays for later calls, and under which kernel.
    pub shelf: Option<(Atlases, Arc<Kernel>)>,
    /// The tiles to cut it into, if it is the last or is kept.
    pub tile_size: [usize; 2],
}

impl Pass {
    /// A rectangle around what each input gives to some of its pixels. `ranges` is room to work in.
    pub fn reads(
        &self,
        rect: Rect,
        watchdog: &Watchdog,
        ranges: &mut Vec<Range>,
    ) -> Result<impl Iterator<Item = ((Source, Edge), Rect)> + use<'_>, Halt> {
        let mut reads = SmallVec::<[_; 8]>::from_elem(Rect::default(), self.inputs.len());
        if !rect.is_empty() {
            self.compiled.footprint.find(rect, &self.uniforms, &self.compiled.samples, watchdog, ranges, &mut reads)?;
        }
        Ok(self.inputs.iter().copied().zip(reads))
    }
}

impl Plan {
    /// Plans a call, and compiles whatever no earlier call has.
    pub fn new(binding: &Binding, settings: Settings, watchdog: &Watchdog) -> Result<Self, Error> {
        let mut domains: Vec<_> = binding.domains.iter().map(|domain| domain.pixels(binding.pixel_size)).collect();
        let mut buffers = binding
            .pipeline
            .nodes
            .iter()
            .zip(&domains)
            .filter(|(node, _)| matches!(node.role, Role::Buffer | Role::Levels));
        if buffers.any(|(_, domain)| domain.area() > settings.most_pixels) {
            return Err(Error::TooManyPixels(settings.most_pixels));
        }
        if settings.span != settings.frame && domains.iter().copied().any(is_boundless) {
            // Where endless images are cut must not depend on which part of the frame is drawn.
            passes(binding, &Settings { span: settings.frame, ..settings.clone() }, &mut domains, watchdog)?;
        }
        let mut plan = Self { passes: passes(binding, &settings, &mut domains, watchdog)?, settings };
        for last in (0..plan.passes.len()).rev() {
            if last + 1 == plan.passes.len() || plan.passes[last].kept.is_some() {
                plan.passes[last].tile_size = plan.cut(last, watchdog)?;
            }
        }
        Ok(plan)
    }

    /// Whether it holds no pixels of its inputs, and so may draw again after they have changed.
    pub fn is_reusable(&self) -> bool {
        self.passes.iter().all(|pass| pass.kept.is_none())
    }

    /// The whole output of a node that is carried into the next frame, once it has been drawn.
    pub(crate) fn state(&self, node: usize) -> Option<Texture> {
        let pass = self.passes.iter().find(|pass| pass.root == node)?;
        Some(Texture::of_floats(pass.kept.as_ref()?.get()?[0].clone(), pass.rect))
    }

    /// Chooses the tiles of a pass, and keeps those before it that the tiles would share too much of.
    fn cut(&mut self, last: usize, watchdog: &Watchdog) -> Result<[usize; 2], Halt> {
        while self.reads_pieces(last) {
            let [small, large] = GRAPH_TILES;
            if self.overdrawn(last, small, watchdog)?.is_none() {
                return Ok(small);
            }
            let Some(culprit) = self.overdrawn(last, large, watchdog)? else { return Ok(large) };
            self.passes[culprit].kept = Some(OnceLock::new());
        }
        let (rect, program) = (self.passes[last].rect, &self.passes[last].compiled.engine.interpreted);
        Ok(program.tile_size(rect, (16 * TILE_CYCLES / program.cost()).min(1 << 18) as usize))
    }

    /// The latest pass that tiles of this size would draw too much of. It looks no further back than that.
    fn overdrawn(&self, last: usize, size: [usize; 2], watchdog: &Watchdog) -> Result<Option<usize>, Halt> {
        let (whole, mut ranges) = (self.passes[last].rect, Vec::new());
        let count = whole.tile_count(size);
        let probe = |probe| {
            let mut rects = vec![Rect::default(); last];
            rects.push(whole.tile(size, (2 * probe + 1) * count / (2 * PROBES.min(count))));
            rects
        };
        let mut probes: Vec<_> = (0..PROBES.min(count)).map(probe).collect();
        for index in (0..last).rev() {
            probes.iter_mut().try_for_each(|rects| self.trace(index + 1, rects, watchdog, &mut ranges))?;
            let pixels = self.passes[index].rect.area();
            let tolerance = MOST_OVERDRAW * (pixels as f64 / CHEAPLY_KEPT_PIXELS as f64).max(1.0);
            let per_tile = probes.iter().map(|rects| rects[index].area() as f64).sum::<f64>() / probes.len() as f64;
            let is_wasteful =
                per_tile * count as f64 > tolerance * pixels as f64 || per_tile > CHEAPLY_KEPT_PIXELS as f64 / 4.0;
            if is_wasteful && pixels <= self.settings.most_pixels {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Adds to `rects`, which has one for each pass, the pieces that the one at `index` is drawn from.
    pub(crate) fn trace(
        &self,
        index: usize,
        rects: &mut [Rect],
        watchdog: &Watchdog,
        ranges: &mut Vec<Range>,
    ) -> Result<(), Halt> {
        if rects[index].is_empty() || !self.reads_pieces(index) {
            return Ok(());
        }
        for ((source, edge), read) in self.passes[index].reads(rects[index], watchdog, ranges)? {
            if let Some(writer) = self.drawn_per_tile(source) {
                let landed = landing(read, self.passes[writer].domain, edge);
                rects[writer] = rects[writer].union(landed.intersect(self.passes[writer].rect));
            }
        }
        Ok(())
    }

    fn reads_pieces(&self, index: usize) -> bool {
        self.passes[index].inputs.iter().any(|&(source, _)| self.drawn_per_tile(source).is_some())
    }

    /// The pass behind a source, if each tile draws its own piece of it.
    pub(crate) fn drawn_per_tile(&self, source: Source) -> Option<usize> {
        match source {
            Source::Node(pass, _) if self.passes[pass].kept.is_none() => Some(pass),
            _ => None,
        }
    }
}

/// For each node, whether it is endless and may be read anywhere, so that a plan cuts it to the frame.
pub(crate) fn cut_nodes(binding: &Binding, settings: &Settings, watchdog: &Watchdog) -> Result<Vec<bool>, Halt> {
    let whole: Vec<_> = binding.domains.iter().map(|domain| domain.pixels(binding.pixel_size)).collect();
    let mut domains = whole.clone();
    if domains.iter().copied().any(is_boundless) {
        passes(binding, settings, &mut domains, watchdog)?;
    }
    Ok(whole.into_iter().zip(domains).map(|(whole, domain)| whole != domain).collect())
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
fn passes(
    binding: &Binding,
    settings: &Settings,
    domains: &mut [Rect],
    watchdog: &Watchdog,
) -> Result<Vec<Pass>, Halt> {
    let nodes = &binding.pipeline.nodes;
    let mut wanted = vec![Rect::default(); domains.len()];
    wanted.push(settings.span);

    let (mut passes, mut roots, mut leaders) = (Vec::new(), Vec::new(), vec![None; nodes.len()]);
    let mut ranges = Vec::new();
    let carried: Vec<_> =
        binding.pipeline.program().buffers().iter().flatten().filter(|_| settings.keeps_state).collect();
    for &&node in &carried {
        (wanted[node], leaders[node]) = (domains[node], Some(node));
    }
    for root in (0..nodes.len()).rev() {
        if leaders[root].is_some_and(|leader| leader != root) {
            continue;
        }
        if root + 1 < nodes.len() && is_boundless(wanted[root]) {
            // An endless image that may be read anywhere cannot be drawn, so it is cut to the frame.
            domains[root] = domains[root].intersect(settings.frame);
            wanted[root] = domains[root];
        }
        let is_level = nodes[root].role == Role::Levels && !wanted[root].is_empty();
        if is_level {
            wanted[root] = domains[root];
        }
        let members = gather(binding, root, wanted[root], domains, &mut leaders, watchdog)?;
        let mut pass = pass(
            binding,
            settings,
            &members,
            domains.get(root).copied().unwrap_or(Rect::EVERYWHERE),
            wanted[root],
            watchdog,
        )?;
        pass.shelf = is_level.then(|| shelf_of(binding, settings, root)).flatten();
        let drawn = pass.shelf.as_ref().and_then(|(atlases, kernel)| atlases.get(kernel));
        let drawn = drawn.filter(|pixels| pixels.len() == Format::RGBA32F.size() * pass.rect.area());
        if drawn.is_none() && pass.inputs.iter().any(|(source, _)| matches!(source, Source::Node(..))) {
            for ((source, edge), read) in pass.reads(pass.rect, watchdog, &mut ranges)? {
                if let Source::Node(node, _) = source {
                    wanted[node] = wanted[node].union(landing(read, domains[node], edge));
                }
            }
        }
        let kept = || drawn.map_or_else(OnceLock::new, |pixels| vec![pixels].into());
        pass.kept = (is_level || carried.contains(&&root)).then(kept);
        passes.push(pass);
        roots.push(root);
    }

    passes.reverse();
    roots.reverse();
    for reader in 0..passes.len() {
        for input in 0..passes[reader].inputs.len() {
            if let Source::Node(node, output) = passes[reader].inputs[input].0 {
                let writer = roots.partition_point(|&root| root < node);
                passes[reader].inputs[input].0 = Source::Node(writer, output);
                passes[writer].last_reader = reader;
            }
        }
    }
    Ok(passes)
}

/// Only an atlas stays with its texture, and not the levels that go into it.
fn shelf_of(binding: &Binding, settings: &Settings, node: usize) -> Option<(Atlases, Arc<Kernel>)> {
    let nodes = &binding.pipeline.nodes;
    let Source::Input(input) = *nodes[node].inputs.first()? else { return None };
    let is_atlas = nodes[node].readers.iter().all(|&(reader, _)| nodes[reader].role != Role::Levels);
    Some((settings.atlases.get(input)?.clone().filter(|_| is_atlas)?, nodes[node].kernel.clone()))
}

fn is_boundless(rect: Rect) -> bool {
    rect.width().max(rect.height()) >= Rect::EVERYWHERE.width() / 4
}

fn has_square_pixels(binding: &Binding) -> bool {
    binding.inputs.iter().map(|input| input.pixel_size).chain([binding.pixel_size]).all(|size| size == [1.0; 2])
}

/// The nodes to fuse into `root`, in order and with it last: those that only its members read, pixel for pixel.
///
/// Limits count for each node, fused or not. So a pass has no more array elements than one node may, and the loops of
/// one node at most, which it runs for just the pixels that the node would be drawn for by itself.
fn gather(
    binding: &Binding,
    root: usize,
    rect: Rect,
    domains: &[Rect],
    leaders: &mut [Option<usize>],
    watchdog: &Watchdog,
) -> Result<Vec<usize>, Halt> {
    let pipeline = &binding.pipeline;
    let is_exact = has_square_pixels(binding) && Assumptions::NEAR.contains(rect);
    let (mut has_loop, mut elements) = (pipeline.nodes[root].has_loop, pipeline.nodes[root].array_elements);
    let mut always_read = vec![root];
    leaders[root] = Some(root);
    for (index, node) in pipeline.nodes[..root].iter().enumerate().rev() {
        if leaders[index].is_some()
            || node.readers.is_empty()
            || node.readers.iter().any(|&(reader, _)| leaders[reader] != Some(root))
        {
            continue;
        }
        let (mut can_inline, mut is_always_read) = (true, false);
        for &(reader, input) in &node.readers {
            let reading = pipeline.nodes[reader].reading(input, watchdog)?;
            can_inline &= pipeline.nodes[reader].role == Role::Collector
                || is_exact && domains[index].contains(rect) && reading.is_pointwise;
            is_always_read |= reading.is_unconditional && always_read.contains(&reader);
        }
        let fits =
            elements + node.array_elements <= ARRAY_ELEMENTS.most && (!node.has_loop || is_always_read && !has_loop);
        if can_inline && fits {
            (has_loop, elements) = (has_loop || node.has_loop, elements + node.array_elements);
            always_read.extend(is_always_read.then_some(index));
            leaders[index] = Some(root);
        }
    }
    Ok((0..=root).filter(|&node| leaders[node] == Some(root)).collect())
}

fn pass(
    binding: &Binding,
    settings: &Settings,
    members: &[usize],
    domain: Rect,
    rect: Rect,
    watchdog: &Watchdog,
) -> Result<Pass, Halt> {
    let nodes = &binding.pipeline.nodes;
    let mut inputs = Vec::new();
    let mut feed = |source: Source, edge: Edge| match source {
        Source::Node(node, output) if members.contains(&node) => {
            Feed::Part(members.partition_point(|&member| member < node), output)
        }
        _ => Feed::Image(inputs.iter().position(|&known| known == (source, edge)).unwrap_or_else(|| {
            inputs.push((source, edge));
            inputs.len() - 1
        }) as u32),
    };
    let feeds = |&node: &usize| {
        let edge = nodes[node].edge.unwrap_or(settings.edge);
        (node, nodes[node].inputs.iter().map(|&source| feed(source, edge)).collect())
    };
    let fed = members.iter().map(feeds).collect();
    let stored_as = |(source, _): &(Source, _)| {
        if let Source::Input(input) = *source { settings.input_types[input] } else { PixelType::F32 }
    };
    let target = Target {
        inputs: inputs.iter().map(stored_as).collect(),
        is_narrow: rect.width() < NARROW && rect.height() > 1,
        is_near: Assumptions::NEAR.contains(rect),
    };
    let is_finite = members.iter().all(|&node| nodes[node].is_finite(&binding.uniforms[node]));
    let compiled = binding
        .pipeline
        .compile(Shape { members: fed, target, has_square_pixels: has_square_pixels(binding), is_finite }, watchdog)?;

    let uniforms: Vec<_> = members.iter().flat_map(|&node| &binding.uniforms[node]).copied().collect();
    let (bound, outputs) = (compiled.engine.bind(&uniforms), compiled.footprint.function().results.len() / 4);
    let root = members[members.len() - 1];
    Ok(Pass {
        root,
        compiled,
        uniforms,
        bound,
        inputs,
        outputs,
        domain,
        rect,
        last_reader: 0,
        kept: None,
        shelf: None,
        tile_size: [1; 2],
    })
}
