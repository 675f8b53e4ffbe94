//! Records as assembly text.

use std::fmt::{self, Display, Write};

use pixelbend_ir::{DataType, MetadataValue, Scalar};

use crate::assemble::{self, implied_type};
use crate::opcode::Opcode;
use crate::record::{Declaration, Instruction, Lanes, Operand, Record, Records};

pub fn listing(bytes: &[u8], records: &Records) -> String {
    let (mut out, mut declared, mut depth, mut is_in_code) = (String::new(), None, 0usize, false);
    for (span, record) in records {
        let opcode = if let Record::Instruction(instruction) = record { Some(instruction.opcode) } else { None };
        if opcode.is_some() && !std::mem::replace(&mut is_in_code, true) {
            out.push('\n');
        }
        depth = depth.saturating_sub(usize::from(matches!(opcode, Some(Opcode::Else | Opcode::EndIf))));
        out.push_str(&"  ".repeat(depth.min(16)));
        depth += usize::from(matches!(opcode, Some(Opcode::If | Opcode::Else)));

        let (line, original) = (line(record, declared), &bytes[span.range()]);
        // Filler bytes and NaN payloads have no spelling, so such a record is written out in full.
        if !assemble::parse_after(&line, declared).is_ok_and(|assembly| assembly.bytes == original) {
            out.push_str("bytes \"");
            original.iter().for_each(|byte| _ = write!(out, "{byte:02x}"));
            out.push_str("\" ; ");
        }
        _ = writeln!(out, "{line}");
        if let Record::Declaration(declaration) = record {
            declared = Some(declaration.ty);
        }
    }
    out
}

fn line(record: &Record, declared: Option<DataType>) -> String {
    match record {
        Record::Version(version) => format!("version {version}"),
        Record::Name(name) => format!("name {}", Quoted(name)),
        Record::KernelMetadata(key, value) => format!("kernel {}, {}", Quoted(key), metadata(value, None)),
        Record::Metadata(key, value) => format!("meta {}, {}", Quoted(key), metadata(value, declared)),
        Record::Declaration(Declaration { name, ty, place, is_output }) => {
            format!("parameter {}, {ty}, {place}, {}", Quoted(name), if *is_output { "out" } else { "in" })
        }
        Record::Image { index, channels, name } => {
            format!("texture {}, t{index}{}", Quoted(name), Lanes::of(0..4.min(*channels)))
        }
        &Record::Instruction(Instruction { opcode, target, source, choices: [yes, no], immediate }) => {
            let name = opcode.mnemonic();
            match opcode {
                Opcode::Nop | Opcode::Else | Opcode::EndIf => name.into(),
                Opcode::If => format!("{name} {source}"),
                Opcode::Load if target.register.is_int() => format!("{name} {target}, {}", immediate.cast_signed()),
                Opcode::Load => format!("{name} {target}, {}", float(f32::from_bits(immediate))),
                Opcode::Nearest | Opcode::Linear => format!("{name} {target}, {source}, t{immediate}"),
                Opcode::Select => format!("{name} {target}, {source}, {yes}, {no}"),
                _ => format!("{name} {target}, {source}"),
            }
        }
    }
}

fn float(number: f32) -> String {
    format!("{number:?}").trim_end_matches(".0").into()
}

fn metadata(value: &MetadataValue, declared: Option<DataType>) -> String {
    match value {
        MetadataValue::Text(text) => Quoted(text).to_string(),
        MetadataValue::Numbers(ty, numbers) => {
            let number =
                |&number: &f64| if ty.scalar == Scalar::Float { float(number as f32) } else { number.to_string() };
            let named = (implied_type(numbers, declared) != Some(*ty)).then(|| ty.to_string());
            named.into_iter().chain(numbers.iter().map(number)).collect::<Vec<_>>().join(", ")
        }
    }
}

struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_char('"')?;
        self.0.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(f, "\\{c}"),
            _ if c.is_control() => write!(f, "\\x{:02x}", c as u32),
            _ => f.write_char(c),
        })?;
        f.write_char('"')
    }
}

impl Display for Lanes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Matrix(size) => write!(f, ".{size}x{size}"),
            _ if *self == Self::of(0..4) => Ok(()),
            _ => write!(f, ".{}", self.iter().map(|lane| ['r', 'g', 'b', 'a'][usize::from(lane)]).collect::<String>()),
        }
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}{}", if self.register.is_int() { 'i' } else { 'f' }, self.register.0 & 0x7fff, self.lanes)
    }
}
