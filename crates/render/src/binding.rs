//! A pipeline with its parameters: the uniforms of each node, and what its region functions say.

use std::sync::Arc;

use pixelbend_ir::image::{MAX_COORDINATE, Rect};
use pixelbend_ir::{Environment, Function, Halt, Program, Source, Watchdog, evaluate, slots};

use crate::Pipeline;

/// Part of the plane in world coordinates: `[x0, y0, x1, y1]`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Region(pub [f32; 4]);

/// Where an image lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    /// Its pixels.
    pub rect: Rect,
    /// The width and height of each, in world coordinates.
    pub pixel_size: [f32; 2],
}

/// All that is computed once for a set of parameters.
pub struct Binding {
    pub(crate) pipeline: Arc<Pipeline>,
    /// For each node.
    pub(crate) uniforms: Vec<Vec<u32>>,
    /// For each node but the last.
    pub(crate) domains: Vec<Region>,
    pub(crate) pixel_size: [f32; 2],
    pub(crate) inputs: Vec<Geometry>,
}

impl Region {
    const EVERYWHERE: Self = Self([f32::NEG_INFINITY, f32::NEG_INFINITY, f32::INFINITY, f32::INFINITY]);

    fn is_empty(self) -> bool {
        !(self.0[0] < self.0[2] && self.0[1] < self.0[3])
    }

    fn union(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, true) => Self::default(),
            (true, false) => other,
            (false, true) => self,
            (false, false) => Self(std::array::from_fn(|i| [f32::min, f32::max][i / 2](self.0[i], other.0[i]))),
        }
    }

    /// The pixels that it touches.
    pub(crate) fn pixels(self, pixel_size: [f32; 2]) -> Rect {
        let bound = |i: usize| {
            let steps = f64::from(self.0[i] / pixel_size[i % 2]);
            // Scaling by the pixel size and back may leave a whole number just off.
            let slack =
                if pixel_size[i % 2] == 1.0 { 0.0 } else { steps.abs().min(1e6) * 2.0 * f64::from(f32::EPSILON) };
            (if i < 2 { (steps + slack).floor() } else { (steps - slack).ceil() } as i32)
                .clamp(-MAX_COORDINATE, MAX_COORDINATE)
        };
        if self.is_empty() { Rect::default() } else { Rect { start: [0, 1].map(bound), end: [2, 3].map(bound) } }
    }
}

impl Geometry {
    fn domain(self) -> Region {
        Region(std::array::from_fn(|i| [self.rect.start, self.rect.end][i / 2][i % 2] as f32 * self.pixel_size[i % 2]))
    }
}

/// Fills the slots that describe the output and each input.
fn describe(uniforms: &mut [u32], frame: Geometry, inputs: impl Iterator<Item = ([f32; 2], Region)>) {
    let mut put = |slot: u32, floats: &[f32]| {
        uniforms[slot as usize..].iter_mut().zip(floats).for_each(|(word, float)| *word = float.to_bits());
    };
    put(slots::OUTPUT_PIXEL_SIZE, &frame.pixel_size);
    put(slots::FRAME, &Geometry { pixel_size: [1.0; 2], ..frame }.domain().0);
    for (index, (pixel_size, domain)) in (0..).zip(inputs) {
        put(slots::pixel_size(index), &pixel_size);
        put(slots::domain(index), &domain.0);
    }
}

fn region_of(function: &Function, uniforms: &[u32], watchdog: &Watchdog) -> Result<Region, Halt> {
    let bounds = evaluate(function, &Environment::uniform(uniforms), watchdog)?.results;
    Ok(Region(std::array::from_fn(|i| f32::from_bits(bounds[i]))))
}

impl Binding {
    /// Runs `evaluateParameters` and `evaluateDependents`. `parameters` holds the components of all parameters end
    /// to end, `inputs` has an entry for each input, and `frame` is the whole output.
    pub fn new(
        pipeline: Arc<Pipeline>,
        parameters: &[f64],
        inputs: Vec<Geometry>,
        frame: Geometry,
        watchdog: &Watchdog,
    ) -> Result<Self, Halt> {
        let pixel_size = frame.pixel_size;
        let mut given = vec![0; slots::first_parameter(inputs.len()) as usize];
        describe(&mut given, frame, inputs.iter().map(|input| (input.pixel_size, input.domain())));
        given.extend(pipeline.interface().encode_parameters(parameters));

        let mut this =
            Self { pipeline: pipeline.clone(), uniforms: Vec::new(), domains: Vec::new(), pixel_size, inputs };
        for (index, node) in pipeline.nodes.iter().enumerate() {
            watchdog.check()?;
            let mut uniforms = vec![0; node.kernel.uniform_count];
            match pipeline.program() {
                Program::Kernel(_) => uniforms[..given.len()].copy_from_slice(&given),
                Program::Graph(graph) => {
                    describe(
                        &mut uniforms,
                        frame,
                        node.inputs.iter().map(|&source| (this.pixel_size_of(source), this.domain_of(source))),
                    );
                    if let Some(function) = graph.nodes.get(index).map(|node| &node.parameters) {
                        evaluate(function, &Environment::uniform(&given), watchdog)?.publish(function, &mut uniforms);
                    }
                }
            }
            node.kernel.evaluate_dependents(&mut uniforms, watchdog)?;
            this.uniforms.push(uniforms);
            if index + 1 < pipeline.nodes.len() {
                this.domains.push(this.find_domain(index, watchdog)?);
            }
        }
        Ok(this)
    }

    fn pixel_size_of(&self, source: Source) -> [f32; 2] {
        if let Source::Input(input) = source { self.inputs[input].pixel_size } else { self.pixel_size }
    }

    fn domain_of(&self, source: Source) -> Region {
        match source {
            Source::Input(input) => self.inputs[input].domain(),
            Source::Node(node, _) => self.domains[node],
        }
    }

    /// Calls a region function. Where there is none, a region maps to itself.
    fn ask(
        &self,
        node: usize,
        function: &Option<Function>,
        region: Region,
        input: usize,
        watchdog: &Watchdog,
    ) -> Result<Region, Halt> {
        let Some(function) = function else { return Ok(region) };
        let mut uniforms = self.uniforms[node].clone();
        uniforms[slots::REGION as usize..][..4].copy_from_slice(&region.0.map(f32::to_bits));
        uniforms[slots::REGION_IMAGE as usize] = input as u32;
        region_of(function, &uniforms, watchdog)
    }

    /// What a node's output makes of a region in each source.
    fn forward(&self, index: usize, region_in: impl Fn(Source) -> Region, watchdog: &Watchdog) -> Result<Region, Halt> {
        let node = &self.pipeline.nodes[index];
        let mut regions =
            node.inputs.iter().map(|&source| region_in(source)).enumerate().filter(|(_, region)| !region.is_empty());
        regions.try_fold(Region::default(), |all, (input, region)| {
            Ok(all.union(self.ask(index, &node.kernel.changed, region, input, watchdog)?))
        })
    }

    fn find_domain(&self, index: usize, watchdog: &Watchdog) -> Result<Region, Halt> {
        let kernel = &self.pipeline.nodes[index].kernel;

        let from_inputs = self.forward(index, |source| self.domain_of(source), watchdog)?;
        let unstated =
            if kernel.is_generator() && from_inputs.is_empty() { Region::EVERYWHERE } else { Region::default() };
        let generated = kernel.generated.as_ref().map(|function| region_of(function, &self.uniforms[index], watchdog));
        Ok(from_inputs.union(generated.unwrap_or(Ok(unstated))?))
    }

    /// The domain of definition of the outputs.
    pub fn domain(&self, watchdog: &Watchdog) -> Result<Region, Halt> {
        self.find_domain(self.uniforms.len() - 1, watchdog)
    }

    /// The part of the outputs that the kernels declare to depend on a region of an input.
    pub fn changed(&self, region: Region, input: usize, watchdog: &Watchdog) -> Result<Region, Halt> {
        let mut changed: Vec<Region> = Vec::new();
        for index in 0..self.uniforms.len() {
            let region_in = |source| match source {
                Source::Input(index) if index == input => region,
                Source::Input(_) => Region::default(),
                Source::Node(node, _) => changed[node],
            };
            changed.push(self.forward(index, region_in, watchdog)?);
        }
        Ok(changed.pop().unwrap_or_default())
    }

    /// The part of an input that the kernels declare to need for a region of the outputs.
    pub fn needed(&self, region: Region, input: usize, watchdog: &Watchdog) -> Result<Region, Halt> {
        let (mut wanted, mut needed) = (vec![Region::default(); self.domains.len()], Region::default());
        wanted.push(region);
        while let Some(region) = wanted.pop() {
            let (index, node) = (wanted.len(), &self.pipeline.nodes[wanted.len()]);
            for (port, &source) in node.inputs.iter().enumerate().filter(|_| !region.is_empty()) {
                let all = match source {
                    Source::Input(index) if index == input => &mut needed,
                    Source::Input(_) => continue,
                    Source::Node(writer, _) => &mut wanted[writer],
                };
                *all = all.union(self.ask(index, &node.kernel.needed, region, port, watchdog)?);
            }
        }
        Ok(needed)
    }
}
