//! The form of a program that works on premultiplied colour.

use std::sync::Arc;

use crate::limits::{INSTRUCTIONS, Limit};
use crate::optimise::{premultiplied_size, premultiply};
use crate::{Function, Kernel, Program, Source};

fn with_pixel(kernel: &Kernel, pixel: Function) -> Arc<Kernel> {
    Arc::new(Kernel { pixel, ..kernel.clone() })
}

impl Program {
    /// The same program, with its inputs multiplied by alpha before they are sampled, and its outputs divided by it.
    /// Images inside a graph, and a shader's buffers, stay premultiplied.
    pub fn premultiplied(&self) -> Result<Self, Limit> {
        if self.steps().iter().map(|step| premultiplied_size(&step.kernel.pixel)).sum::<usize>() > INSTRUCTIONS.most {
            return Err(INSTRUCTIONS);
        }
        let mut graph = match self {
            Self::Kernel(kernel) => {
                return Ok(Self::Kernel(with_pixel(kernel, premultiply(&kernel.pixel, |_| true, true))));
            }
            Self::Graph(graph) => graph.clone(),
        };
        let first_buffer = graph.interface.inputs.len() - graph.buffers.len();
        for step in graph.nodes.iter_mut().map(|node| &mut node.step) {
            let is_straight = |port: usize| matches!(step.inputs[port], Source::Input(input) if input < first_buffer);
            step.kernel = with_pixel(&step.kernel, premultiply(&step.kernel.pixel, is_straight, false));
        }
        graph.is_premultiplied = true;
        Ok(Self::Graph(graph))
    }
}
