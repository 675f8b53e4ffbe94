//! A shader for people to read and to use, whose uniforms are the kernel's own parameters and inputs.

use std::fmt::Write;

use pixelbend_ir::image::Edge;
use pixelbend_ir::{
    Assumptions, DataType, Kernel, MetadataValue, Parameter, Scalar, Shape, Table, Type, optimise, slots,
};

use crate::expression::{Precedence, Text, type_name};
use crate::function::{Array, Host, Printer, arrays};
use crate::library::Library;
use crate::names::{Names, comment};

const HEADER: &str = "#version 300 es
// $TITLE, written by pixelbend as a fragment shader for WebGL 2.
//
// Draw anything that covers the viewport. It reads no varying, so any vertex shader will do.
// - Set each parameter. GLSL has no defaults, so the kernel's stand in the comments.
// - Bind each input to a texture with straight alpha and no need of mipmaps. Its filter and wrap do not matter.
// - Set $RESOLUTION to the viewport's size in pixels, and upload pictures bottom row first (UNPACK_FLIP_Y_WEBGL), as
//   three.js does. Left at zero, nothing is turned over: the top row is first in the textures and in the result.
// The result has straight alpha. three.js adds the first line itself, given a RawShaderMaterial and GLSL3.

precision highp float;
precision highp int;
";

struct Uniforms<'a> {
    /// Each with its name and its first slot.
    parameters: Vec<(&'a Parameter, String, u32)>,
    inputs: Vec<String>,
    resolution: String,
    pixel: String,
    /// What the dependents publish.
    published: Vec<(Table, &'a Array)>,
}

fn glsl_type(DataType { scalar, shape }: DataType) -> String {
    let (name, prefix) = match scalar {
        Scalar::Float => ("float", ""),
        Scalar::Int => ("int", "i"),
        Scalar::Uint => ("uint", "u"),
        Scalar::Bool => ("bool", "b"),
    };
    match shape {
        Shape::Vector(1) => name.into(),
        Shape::Vector(len) => format!("{prefix}vec{len}"),
        Shape::Matrix(columns, rows) if columns == rows => format!("mat{rows}"),
        Shape::Matrix(columns, rows) => format!("mat{columns}x{rows}"),
    }
}

/// One component of a value, as a word of type `ty`.
fn component(value: String, of: DataType, index: usize, ty: Type) -> Text {
    let part = match of.shape {
        Shape::Vector(1) => value,
        Shape::Vector(_) => format!("{value}.{}", ["x", "y", "z", "w"][index]),
        Shape::Matrix(_, rows) => format!("{value}[{}][{}]", index / usize::from(rows), index % usize::from(rows)),
    };
    let is_plain = matches!(of.scalar, Scalar::Float | Scalar::Int);
    let stored = if of.scalar == Scalar::Float { Type::Float } else { Type::Int };
    Text::atom(if is_plain { part } else { format!("int({part})") }).reinterpret(stored, ty)
}

impl Uniforms<'_> {
    /// The parameter that a slot belongs to, its name, and the slot's place in it.
    fn parameter(&self, slot: u32) -> Option<(&Parameter, &str, usize)> {
        let (parameter, name, first) =
            self.parameters[..self.parameters.partition_point(|entry| entry.2 <= slot)].last()?;
        Some((*parameter, &name[..], (slot - first) as usize)).filter(|found| found.2 < parameter.components())
    }

    /// The dependent array that a slot belongs to, the slots between its elements, and the slot's element.
    fn dependent(&self, slot: u32) -> Option<(&Array, u32, u32)> {
        self.published.iter().find_map(|&(Table { first, stride, len }, array)| {
            let offset = slot.checked_sub(first).filter(|offset| offset % stride.max(1) == 0)?;
            Some((array, stride, offset / stride.max(1))).filter(|found| found.2 < len)
        })
    }
}

impl Host for Uniforms<'_> {
    fn uniform(&self, slot: u32, ty: Type) -> Text {
        if let Some((parameter, name, offset)) = self.parameter(slot) {
            let each = parameter.ty.components();
            let value = parameter.array_len.map_or(name.into(), |_| format!("{name}[{}]", offset / each));
            return component(value, parameter.ty, offset % each, ty);
        }
        if let Some((array, _, index)) = self.dependent(slot) {
            return Text::atom(format!("{}[{index}]", array.name)).reinterpret(array.ty, ty);
        }
        // Of the bounds of the frame and of the inputs, the lower ones are zero.
        let axis = |bounds: u32| slot.checked_sub(bounds + 2).and_then(|axis| ["x", "y"].get(axis as usize));
        let size = |input: &String, axis| format!("float(textureSize({input}, 0).{axis})");
        let of_input =
            (0..).zip(&self.inputs).find_map(|(index, input)| Some(size(input, axis(slots::domain(index))?)));
        let of_frame = axis(slots::FRAME).map(|axis| match (&self.resolution, self.inputs.first()) {
            (resolution, Some(first)) => format!("{resolution}.y > 0.0 ? {resolution}.{axis} : {}", size(first, axis)),
            (resolution, None) => format!("{resolution}.{axis}"),
        });
        of_frame.or(of_input).map_or(Text::constant(ty, 0), |code| Text::loose(code).reinterpret(Type::Float, ty))
    }

    fn element(&self, table: Table, index: &Text, ty: Type) -> Text {
        // A constant index that is out of range would be an error, even where it is never used.
        let at = |first: u32, step: u32, len: u32| match (first, step) {
            (0, 1) => format!("clamp({}, 0, {})", index.code, len - 1),
            _ => format!("clamp({first} + {step} * {}, 0, {})", index.above(Precedence::Product), len - 1),
        };
        if let Some((parameter @ &Parameter { array_len: Some(len), .. }, name, offset)) = self.parameter(table.first)
            && let each = parameter.ty.components()
            && table.stride.is_multiple_of(each as u32)
        {
            let element = format!("{name}[{}]", at((offset / each) as u32, table.stride / each as u32, len));
            return component(element, parameter.ty, offset % each, ty);
        }
        if let Some((array, stride, first)) =
            self.dependent(table.first).filter(|found| found.0.len > 1 && table.stride.is_multiple_of(found.1))
        {
            return Text::atom(format!("{}[{}]", array.name, at(first, table.stride / stride.max(1), array.len)))
                .reinterpret(array.ty, ty);
        }
        let elements: Vec<_> = (0..table.len).map(|i| self.uniform(table.first + i * table.stride, ty).code).collect();
        Text::atom(format!("{}[]({})[{}]", type_name(ty), elements.join(", "), at(0, 1, table.len)))
    }

    fn pixel(&self) -> &str {
        &self.pixel
    }

    fn image(&self, input: u32) -> (&str, Option<String>) {
        (&self.inputs[input as usize], None)
    }
}

/// Says what the kernel calls something, if GLSL could not.
fn alias(name: &str, original: &str) -> String {
    if name == original { String::new() } else { format!("// The kernel's \"{}\".\n", comment(original)) }
}

fn declaration(parameter: &Parameter, name: &str) -> String {
    let (ty, numbers) = (glsl_type(parameter.ty), parameter.default_value());
    let number = |&number: &f64| match parameter.ty.scalar {
        Scalar::Float => format!("{:?}", number as f32),
        Scalar::Bool => (number != 0.0).to_string(),
        _ => number.to_string(),
    };
    let listed = numbers.iter().take(parameter.ty.components()).map(number).collect::<Vec<_>>().join(", ");
    let default = if parameter.ty.components() > 1 { format!("{ty}({listed})") } else { listed };
    let description = parameter.metadata.iter().find_map(|entry| match entry {
        (key, MetadataValue::Text(text)) if key == "description" && !text.is_empty() => {
            Some(format!("// {}\n", comment(text)))
        }
        _ => None,
    });
    let ending =
        parameter.array_len.map_or(format!("; // = {default}"), |len| format!("[{len}]; // The first is {default}."));
    format!("{}{}uniform {ty} {name}{ending}\n", description.unwrap_or_default(), alias(name, &parameter.name))
}

/// A fragment shader that draws what a kernel does, with square pixels and the given edge.
pub fn export(kernel: &Kernel, edge: Edge) -> String {
    let (interface, names, library) = (&kernel.interface, &mut Names::default(), &mut Library::default());
    let mut slot = slots::first_parameter(interface.inputs.len());
    let inputs: Vec<_> = interface.inputs.iter().map(|input| names.claim(&input.name)).collect();
    let parameters = interface.parameters.iter().map(|parameter| {
        slot += parameter.components() as u32;
        (parameter, names.claim(&parameter.name), slot - parameter.components() as u32)
    });
    let parameters = parameters.collect();
    let outputs: Vec<_> = interface.outputs.iter().map(|output| names.claim(&output.name)).collect();
    let [resolution, pixel, prepare] = ["u_resolution", "pixel", "evaluateDependents"].map(|name| names.claim(name));
    let mut host = Uniforms { parameters, inputs, resolution, pixel, published: Vec::new() };

    let assumptions = Assumptions {
        uniforms: slots::square_pixels(interface.inputs.len()).collect(),
        near: true,
        ..Assumptions::default()
    };
    let [dependents, function] = [&kernel.dependents, &kernel.pixel].map(|function| optimise(function, &assumptions));
    let (shared, own) = (arrays(&dependents, "dependent", names), arrays(&function, "array", names));
    let (preparation, _) = Printer::print(&dependents, &host, &shared, names, library);
    host.published =
        dependents.arrays.iter().zip(&shared).filter_map(|(array, named)| Some((array.published_to?, named))).collect();
    let (body, results) = Printer::print(&function, &host, &own, names, library);

    let Uniforms { resolution, pixel, .. } = &host;
    let mut text = HEADER.replace("$RESOLUTION", resolution).replace("$TITLE", &comment(&interface.name));
    _ = writeln!(text, "\nuniform vec2 {resolution};");
    for (name, input) in host.inputs.iter().zip(&interface.inputs) {
        _ = writeln!(text, "{}uniform highp sampler2D {name};", alias(name, &input.name));
    }
    text.extend(host.parameters.iter().map(|(parameter, name, _)| declaration(parameter, name)));
    for (location, name) in outputs.iter().enumerate() {
        _ = writeln!(text, "layout(location = {location}) out vec4 {name};");
    }
    text.extend(shared.iter().chain(&own).map(Array::declaration));
    let outside = match edge {
        Edge::Transparent => {
            "if (!($AT.x >= 0.0 && $AT.y >= 0.0 && $AT.x < $SIZE.x && $AT.y < $SIZE.y)) return vec4(0.0);"
        }
        Edge::Clamp => "$AT = clamp($AT, vec2(0.0), $SIZE - 0.5);",
        Edge::Repeat => "$AT = mod(floor($AT) + 0.5, $SIZE);",
    };
    let nearest = format!(
        "  vec2 $SIZE = vec2(textureSize($IMAGE, 0));\n  {outside}\n  if ({resolution}.y > 0.0) $AT.y = $SIZE.y - 1.0 - floor($AT.y);\n  \
         return texelFetch($IMAGE, ivec2($AT), 0);\n"
    );
    _ = write!(text, "\n{}", library.text(&nearest, names));
    let call = if preparation.is_empty() { String::new() } else { format!("  {prepare}();\n") };
    if !preparation.is_empty() {
        _ = writeln!(text, "void {prepare}() {{\n{preparation}}}\n");
    }
    let row = format!("{resolution}.y > 0.0 ? {resolution}.y - gl_FragCoord.y : gl_FragCoord.y");
    _ = write!(text, "void main() {{\n  ivec2 {pixel} = ivec2(gl_FragCoord.x, {row});\n{call}{body}");
    for (name, rgba) in outputs.iter().zip(results.chunks(4)) {
        _ = writeln!(text, "  {name} = vec4({});", rgba.join(", "));
    }
    text + "}\n"
}
