//! What the compiler found, as plain data. Names are values and never keys, so that none can be `__proto__`.

use napi::bindgen_prelude::Either;
use napi_derive::napi;
use pixelbend_ir::{MetadataValue, Scalar};
use pixelbend_render::Pipeline;

#[napi(object, object_from_js = false)]
pub struct Message {
    pub is_error: bool,
    pub message: String,
    pub help: Option<String>,
    pub limit: Option<&'static str>,
    pub file: Option<String>,
    /// Lines and columns of the start and the end.
    pub place: Vec<u32>,
    pub offset: Option<u32>,
    pub rendered: String,
}

impl From<pixelbend_compile::Message> for Message {
    fn from(
        pixelbend_compile::Message { diagnostic, file, start, end, offset, rendered }: pixelbend_compile::Message,
    ) -> Self {
        Self {
            is_error: diagnostic.is_error(),
            message: diagnostic.message,
            help: diagnostic.help,
            limit: diagnostic.limit,
            file,
            place: [start, end].concat(),
            offset,
            rendered,
        }
    }
}

pub fn messages(messages: Vec<pixelbend_compile::Message>) -> Vec<Message> {
    messages.into_iter().map(Message::from).collect()
}

#[napi(object, object_from_js = false)]
pub struct Entry {
    pub key: String,
    pub value: Either<String, Vec<f64>>,
    pub is_bool: bool,
}

#[napi(object, object_from_js = false)]
pub struct Parameter {
    pub name: String,
    pub element_type: String,
    pub array_length: Option<u32>,
    /// Of one element.
    pub components: u32,
    /// Of the whole, or of each element.
    pub default_value: Vec<f64>,
    pub metadata: Vec<Entry>,
}

#[napi(object, object_from_js = false)]
pub struct Port {
    pub name: String,
    pub channels: u8,
    pub is_used: bool,
}

#[napi(object, object_from_js = false)]
pub struct Description {
    pub name: String,
    pub metadata: Vec<Entry>,
    pub parameters: Vec<Parameter>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// A shader's buffers, which follow the inputs in a call. One that persists has the step that fills it last.
    pub buffers: Vec<Option<u32>>,
}

/// The number that the source spelt: 0.1, and not the 0.10000000149 that it rounds to.
fn as_written(scalar: Scalar, numbers: &[f64]) -> Vec<f64> {
    let shortest =
        |number: f64| (number as f32).to_string().parse().ok().filter(|&short: &f64| short as f32 == number as f32);
    numbers
        .iter()
        .map(|&number| if scalar == Scalar::Float { shortest(number).unwrap_or(number) } else { number })
        .collect()
}

fn entries(metadata: &pixelbend_ir::Metadata) -> Vec<Entry> {
    let entry = |(key, value): &(String, MetadataValue)| match value {
        MetadataValue::Text(text) => Entry { key: key.clone(), value: Either::A(text.clone()), is_bool: false },
        MetadataValue::Numbers(ty, numbers) => Entry {
            key: key.clone(),
            value: Either::B(as_written(ty.scalar, numbers)),
            is_bool: ty.scalar == Scalar::Bool,
        },
    };
    metadata.iter().map(entry).collect()
}

fn shortest_default(parameter: &pixelbend_ir::Parameter) -> Vec<f64> {
    let (all, components) = (parameter.default_value(), parameter.ty.components());
    if all.chunks(components).all(|element| element == &all[..components]) { all[..components].to_vec() } else { all }
}

impl Description {
    pub fn of(pipeline: &Pipeline) -> Self {
        let (interface, buffers) = (pipeline.interface(), pipeline.program().buffers());
        let parameter = |parameter: &pixelbend_ir::Parameter| Parameter {
            name: parameter.name.clone(),
            element_type: parameter.ty.to_string(),
            array_length: parameter.array_len,
            components: parameter.ty.components() as u32,
            default_value: as_written(parameter.ty.scalar, &shortest_default(parameter)),
            metadata: entries(&parameter.metadata),
        };
        let port =
            |port: &pixelbend_ir::Port, is_used| Port { name: port.name.clone(), channels: port.channels, is_used };
        Self {
            name: interface.name.clone(),
            metadata: entries(&interface.metadata),
            parameters: interface.parameters.iter().map(parameter).collect(),
            inputs: interface.inputs[..interface.inputs.len() - buffers.len()]
                .iter()
                .enumerate()
                .map(|(index, input)| port(input, pipeline.reads_input(index)))
                .collect(),
            outputs: interface.outputs.iter().map(|output| port(output, true)).collect(),
            buffers: buffers.iter().map(|node| node.map(|node| node as u32)).collect(),
        }
    }
}
