//! A shader for `ts/browser/gpu`, which computes the uniforms in WebAssembly and knows where each image lies.

use pixelbend_ir::{Assumptions, Kernel, Table, Type, optimise, slots};

use crate::expression::{Precedence, Text};
use crate::function::{Array, Host, Printer, arrays};
use crate::library::Library;
use crate::names::Names;

/// `words` holds the uniforms, 1,024 to a row. `place` is the pixel of the first fragment and the direction of the
/// rows, and `edge` is 0, 1 or 2 for transparent, clamp or repeat.
const HEADER: &str = "#version 300 es
precision highp float;
precision highp int;
uniform highp isampler2D words;
uniform ivec3 place;
uniform int edge;
int word(int slot) { return texelFetch(words, ivec2(slot & 1023, slot >> 10), 0).r; }
";
const NEAREST: &str = "  vec2 $SIZE = vec2(textureSize($IMAGE, 0));
  if (edge == 2) $AT = mod(floor($AT) + 0.5, $SIZE);
  if (edge == 0 && !($AT.x >= 0.0 && $AT.y >= 0.0 && $AT.x < $SIZE.x && $AT.y < $SIZE.y)) return vec4(0.0);
  return texelFetch($IMAGE, ivec2(clamp($AT, vec2(0.0), $SIZE - 0.5)), 0);
";

/// The name of each input's sampler.
struct Words(Vec<String>);

impl Host for Words {
    fn uniform(&self, slot: u32, ty: Type) -> Text {
        Text::atom(format!("word({slot})")).reinterpret(Type::Int, ty)
    }

    fn element(&self, Table { first, stride, .. }: Table, index: &Text, ty: Type) -> Text {
        Text::atom(format!("word({first} + {stride} * {})", index.above(Precedence::Product)))
            .reinterpret(Type::Int, ty)
    }

    fn pixel(&self) -> &str {
        "pixel"
    }

    fn image(&self, input: u32) -> (&str, Option<String>) {
        (&self.0[input as usize], Some(format!("origin{input}")))
    }
}

/// The pixel function of one step of a program. Input `n` is the sampler `input<n>`, whose first pixel is `origin<n>`.
pub fn pass(kernel: &Kernel) -> String {
    let (names, library, inputs) = (&mut Names::default(), &mut Library::default(), kernel.interface.inputs.len());
    let function = optimise(
        &kernel.pixel,
        &Assumptions { uniforms: slots::square_pixels(inputs).collect(), near: true, ..Assumptions::default() },
    );
    let (host, arrays) =
        (Words((0..inputs).map(|input| format!("input{input}")).collect()), arrays(&function, "array", names));
    let (body, results) = Printer::print(&function, &host, &arrays, names, library);
    let mut text = String::from(HEADER);
    text.extend(
        (0..inputs).map(|input| format!("uniform highp sampler2D input{input};\nuniform vec2 origin{input};\n")),
    );
    text.extend((0..results.len() / 4).map(|output| format!("layout(location = {output}) out vec4 output{output};\n")));
    text.extend(arrays.iter().map(Array::declaration));
    text += &library.text(NEAREST, names);
    text += &format!("void main() {{\n  ivec2 pixel = place.xy + ivec2(1, place.z) * ivec2(gl_FragCoord.xy);\n{body}");
    text.extend(
        results.chunks(4).enumerate().map(|(output, rgba)| format!("  output{output} = vec4({});\n", rgba.join(", "))),
    );
    text + "}\n"
}
