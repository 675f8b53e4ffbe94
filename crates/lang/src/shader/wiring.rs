//! Wires the passes of a shader to their images, and to the nodes that make atlases.

use std::sync::Arc;

use pixelbend_ir::image::Filter;
use pixelbend_ir::sampling::Filtering;
use pixelbend_ir::{
    Builder, Graph, Interface, Kernel, Node, Op, Parameter, Port, Role, Source, Span, Step, Value, slots,
};
use rustc_hash::FxHashMap;

use super::levels;
use crate::lower::shader::{Feed, Sampler, Slot};

/// One pass.
pub struct Stage {
    pub kernel: Arc<Kernel>,
    pub slots: Vec<Slot>,
    /// The buffer that it fills.
    pub writes: Option<usize>,
    pub span: Span,
}

type Body = fn(&mut Builder) -> Vec<Value>;

/// A kernel of ours, whose domain is what `region` gives.
fn helper(inputs: usize, pixel: Body, region: Body) -> Arc<Kernel> {
    let ports = |count| vec![Port { name: String::new(), channels: 4 }; count];
    Arc::new(Kernel {
        interface: Arc::new(Interface { inputs: ports(inputs), outputs: ports(1), ..Interface::default() }),
        uniform_count: slots::first_parameter(inputs) as usize,
        pixel: Builder::function(pixel),
        changed: Some(Builder::function(Builder::four_zeros)),
        generated: Some(Builder::function(region)),
        ..Kernel::default()
    })
}

/// `given` if the first input has pixels.
fn unless_empty(b: &mut Builder, given: [Value; 4], otherwise: &[Value]) -> Vec<Value> {
    let [left, _, right, _] = b.floats_at(slots::domain(0));
    let is_given = b.less(left, right);
    (0..4).map(|i| b.op(Op::Select, &[is_given, given[i], otherwise[i]])).collect()
}

fn either<const HAS_BYTES: bool>(b: &mut Builder) -> Vec<Value> {
    let centre = b.pixel_centre();
    let [given, drawn] = [0, 1].map(|image| b.sample(image, Filter::Nearest, centre));
    let drawn = drawn.map(|channel| if HAS_BYTES { b.as_byte(channel) } else { channel });
    unless_empty(b, given, &drawn)
}

fn either_region(b: &mut Builder) -> Vec<Value> {
    let (given, frame) = (b.floats_at(slots::domain(0)), b.frame_region());
    unless_empty(b, given, &frame)
}

pub struct Wiring {
    interface: Interface,
    /// Where each parameter lies among the graph's uniforms.
    first_slots: FxHashMap<String, u32>,
    nodes: Vec<Node>,
    /// What each buffer holds by now.
    buffers: Vec<Source>,
    /// Whether a stage has read what each held in the frame before.
    is_remembered: Vec<bool>,
    /// Draws an image with no pixels.
    nothing: Arc<Kernel>,
}

impl Wiring {
    pub fn new(mut interface: Interface, buffers: usize) -> Self {
        let first_buffer = interface.inputs.len();
        interface.inputs.extend((0..buffers).map(|index| Port { name: format!("buffer {index}"), channels: 4 }));
        let mut next = slots::first_parameter(interface.inputs.len());
        let mut first_slots = FxHashMap::default();
        for parameter in &interface.parameters {
            first_slots.insert(parameter.name.clone(), next);
            next += parameter.components() as u32;
        }
        Self {
            interface,
            first_slots,
            nodes: Vec::new(),
            buffers: (first_buffer..first_buffer + buffers).map(Source::Input).collect(),
            is_remembered: vec![false; buffers],
            nothing: helper(0, Builder::four_zeros, Builder::four_zeros),
        }
    }

    /// The node of a helper, which is shared by all that want the same of the same images.
    fn shared(&mut self, kernel: Arc<Kernel>, inputs: Vec<Source>, role: Role) -> Source {
        let same =
            self.nodes.iter().position(|node| Arc::ptr_eq(&node.step.kernel, &kernel) && node.step.inputs == inputs);
        let index = same.unwrap_or_else(|| {
            self.nodes.push(Node::passing_parameters(Step::new(kernel, inputs, role), 0));
            self.nodes.len() - 1
        });
        Source::Node(index, 0)
    }

    fn input(&self, name: &str) -> Source {
        Source::Input(self.interface.inputs.iter().position(|input| input.name == name).expect("each input is listed"))
    }

    fn buffer(&mut self, index: usize) -> Source {
        self.is_remembered[index] |= matches!(self.buffers[index], Source::Input(_));
        self.buffers[index]
    }

    fn source(&mut self, feed: &Feed, is_read: bool) -> Source {
        match *feed {
            Feed::Input(ref name) => self.input(name),
            // A buffer that it does not read need not be drawn for it.
            Feed::Buffer(index) if !is_read => Source::Input(self.interface.inputs.len() - self.buffers.len() + index),
            Feed::Buffer(index) => self.buffer(index),
            Feed::InputOrBuffer { ref name, .. } if !is_read => self.input(name),
            Feed::InputOrBuffer { ref name, buffer, has_bytes } => {
                let inputs = vec![self.input(name), self.buffer(buffer)];
                let kernel = helper(2, if has_bytes { either::<true> } else { either::<false> }, either_region);
                self.shared(kernel, inputs, Role::Buffer)
            }
            Feed::Nothing => self.shared(self.nothing.clone(), Vec::new(), Role::Buffer),
        }
    }

    fn atlas(&mut self, image: Source, sampler: Sampler) -> Source {
        let last = if sampler.filter == Filtering::Mipmap { levels::LAST_LEVEL } else { 0 };
        let halve = levels::halve(sampler.layers);
        let mut images = vec![image];
        for level in 0..last {
            images.push(self.shared(halve.clone(), vec![images[level]], Role::Levels));
        }
        self.shared(levels::atlas(sampler, last), images, Role::Levels)
    }

    /// Gives the number of nodes so far.
    pub fn add(&mut self, Stage { kernel, slots, writes, .. }: Stage) -> usize {
        let mut inputs = Vec::new();
        let mut atlases = Vec::new();
        for (index, Slot { sampler, feed }) in slots.iter().enumerate() {
            let reads_atlas = sampler.atlas.is_some_and(|atlas| kernel.pixel.samples(atlas as usize));
            let image = self.source(feed, reads_atlas || kernel.pixel.samples(index));
            atlases.extend(sampler.atlas.map(|_| if reads_atlas { self.atlas(image, *sampler) } else { image }));
            inputs.push(image);
        }
        let words = |parameter: &Parameter| (self.first_slots[&parameter.name]..).take(parameter.components());
        let role = if writes.is_some() { Role::Buffer } else { Role::Filter };
        let step = Step::new(kernel.clone(), [inputs, atlases].concat(), role);
        self.nodes.push(Node::with_parameters_from(step, kernel.interface.parameters.iter().flat_map(words)));
        if let Some(buffer) = writes {
            self.buffers[buffer] = Source::Node(self.nodes.len() - 1, 0);
        }
        self.nodes.len()
    }

    /// The last node is the picture. A buffer carries over only if it may, and a stage reads what it carries.
    pub fn finish(self, may_carry_over: &[bool]) -> Option<Graph> {
        let Self { interface, nodes, buffers, is_remembered, .. } = self;
        let carried = |(index, source): (usize, Source)| match source {
            Source::Node(node, _) if may_carry_over[index] && is_remembered[index] => Some(node),
            _ => None,
        };
        let buffers = buffers.into_iter().enumerate().map(carried).collect();
        let outputs = vec![Source::Node(nodes.len().checked_sub(1)?, 0)];
        Some(Graph { interface, nodes, outputs, buffers, is_premultiplied: false })
    }
}
