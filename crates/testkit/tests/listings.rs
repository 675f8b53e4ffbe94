//! Encodes for every instruction set on any host, and decodes the result.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use iced_x86::{CpuidFeature, Decoder, DecoderOptions, FlowControl, Formatter, Instruction, IntelFormatter};
use pixelbend_compile::{Options, Source, compile};
use pixelbend_ir::image::{Edge, Format, Image, Layout, Rect};
use pixelbend_ir::{Assumptions, Program, Range, Target, optimise, slots};
use pixelbend_jit::{Isa, MachineCode};
use pixelbend_testkit::{Dependence, Dialect, Scene, mixed_kernel, random_kernel};

const ROUTINES: [&str; 4] = ["draw", "columns", "row", "pixels"];

fn machine_code(source: &str, isa: Isa, input: Format, output: Format) -> MachineCode {
    let compiled = compile(&Source::Text(source.into()), Options::default()).expect("it compiles");
    let Program::Kernel(kernel) = compiled.program else { panic!("it is one kernel") };
    let inputs = kernel.interface.inputs.len();
    let assumptions = Assumptions {
        uniforms: slots::square_pixels(inputs).collect(),
        samples: vec![Range::of_samples(input.pixel_type); inputs],
        near: true,
        finite: kernel.pixel.float_slots(),
    };
    let target = Target { inputs: vec![input.pixel_type; inputs], is_narrow: false, is_near: true };
    let layout = Layout::packed(input, Rect::new(0, 0, 256, 4));
    let bytes = &vec![0; layout.byte_len()];
    let images = vec![Image { bytes, layout, edge: Edge::Clamp }; inputs];
    pixelbend_jit::Program::new(optimise(&kernel.pixel, &assumptions), &target)
        .machine_code(isa, &images, &[output])
        .expect("it is small enough")
}

fn decoded(code: &MachineCode) -> Vec<Instruction> {
    Decoder::new(64, &code.bytes, DecoderOptions::NONE).into_iter().collect()
}

fn jump_targets(instructions: &[Instruction]) -> BTreeSet<u64> {
    let jumps = instructions.iter().filter(|instruction| instruction.is_jmp_near() || instruction.is_jcc_near());
    jumps.map(Instruction::near_branch_target).collect()
}

fn listing(code: &MachineCode) -> String {
    let instructions = decoded(code);
    let targets = jump_targets(&instructions);
    let mut formatter = IntelFormatter::new();
    formatter.options_mut().set_space_after_operand_separator(true);
    formatter.options_mut().set_branch_leading_zeros(false);
    let mut text = String::new();
    for instruction in &instructions {
        if let Some(routine) = code.entries.iter().position(|&entry| entry as u64 == instruction.ip()) {
            writeln!(text, "{}:", ROUTINES[routine]).unwrap();
        }
        let label = if targets.contains(&instruction.ip()) { format!("{:X}h:", instruction.ip()) } else { "".into() };
        write!(text, "{label:8}").unwrap();
        formatter.format(instruction, &mut text);
        text.push('\n');
    }
    text
}

fn has(isa: Isa, feature: CpuidFeature) -> bool {
    use CpuidFeature::*;
    // `endbr64` does nothing where there is no CET.
    matches!(feature, INTEL8086 | INTEL386 | X64 | SSE | CET_IBT | AVX | AVX2)
        || isa == Isa::Avx512 && matches!(feature, AVX512F | AVX512DQ | AVX512BW | AVX512VL)
}

#[test]
fn random_kernels_decode_to_what_their_processor_has() {
    let formats: Vec<_> = Scene::formats().collect();
    for mut rng in (0..200).map(Rng::with_seed) {
        let dialect = if rng.bool() { Dialect::Full } else { Dialect::Shader };
        let mix = Dependence::mix(rng.usize(..Dependence::MIXES));
        let source = if rng.bool() { mixed_kernel(&mut rng, dialect, mix) } else { random_kernel(&mut rng, dialect) };
        let [input, output] = [(); 2].map(|()| formats[rng.usize(..formats.len())]);
        for isa in [Isa::Avx2, Isa::Avx512] {
            let instructions = decoded(&machine_code(&source, isa, input, output));
            for instruction in &instructions {
                let is_allowed = instruction.cpuid_features().iter().all(|&feature| has(isa, feature));
                let stays_inside = matches!(
                    instruction.flow_control(),
                    FlowControl::Next
                        | FlowControl::UnconditionalBranch
                        | FlowControl::ConditionalBranch
                        | FlowControl::Return
                );
                assert!(!instruction.is_invalid() && is_allowed && stays_inside, "{isa:?}: {instruction}\n{source}");
            }
            let starts = instructions.iter().map(Instruction::ip).collect();
            assert!(jump_targets(&instructions).is_subset(&starts), "{isa:?}: a jump misses\n{source}");
        }
    }
}

#[test]
fn listings() {
    let kernels = [
        ("gradient", "in vec2 uv; void main() { gl_FragColor = vec4(uv.x, 0.25, uv.y, 1.0); }"),
        (
            "invert",
            "kernel K { input image4 src; output pixel4 dst;
                void evaluatePixel() { dst = sampleNearest(src, outCoord()); dst.rgb = 1.0 - dst.rgb; } }",
        ),
        ("loop", "void main() { float x = gl_FragCoord.x; while (x > 1.0) x *= 0.7; gl_FragColor = vec4(x); }"),
    ];
    for (name, source) in kernels {
        for isa in [Isa::Avx2, Isa::Avx512] {
            let text = listing(&machine_code(source, isa, Format::RGBA8, Format::RGBA8));
            insta::assert_snapshot!(format!("{name}_{isa:?}").to_lowercase(), text, source);
        }
    }
}
