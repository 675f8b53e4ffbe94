//! Records as bytes. Integers are little-endian, floats big-endian, and text is Latin-1.

use pixelbend_ir::{DataType, Diagnostic, MetadataValue, Scalar, Shape, Span};

use crate::opcode::Opcode;
use crate::record::{Declaration, Instruction, Lanes, Operand, Record, Records, Register};

const KERNEL_METADATA: u8 = 0xa0;
const DECLARATION: u8 = 0xa1;
const METADATA: u8 = 0xa2;
const IMAGE: u8 = 0xa3;
const NAME: u8 = 0xa4;
const VERSION: u8 = 0xa5;
const STRING: u8 = 0x0c;
const OUTPUT: u8 = 2;

fn data_type(code: u8) -> Option<DataType> {
    match code {
        0x01..=0x04 => Some(DataType::vector(Scalar::Float, code)),
        0x05..=0x07 => Some(DataType::matrix(code - 3)),
        0x08..=0x0b => Some(DataType::vector(Scalar::Int, code - 7)),
        0x0d..=0x10 => Some(DataType::vector(Scalar::Bool, code - 12)),
        _ => None,
    }
}

fn type_code(ty: DataType) -> u8 {
    (1..=0x10).find(|&code| data_type(code) == Some(ty)).expect("every type has a code")
}

pub fn read(bytes: &[u8]) -> Result<Records, Diagnostic> {
    let (mut reader, mut records) = (Reader(bytes), Vec::new());
    while !reader.0.is_empty() {
        let start = bytes.len() - reader.0.len();
        let record = reader.record();
        let span = Span::new(start, bytes.len() - reader.0.len());
        records.push((span, record.map_err(|message| Diagnostic::error(span, message))?));
    }
    Ok(records)
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    const CUT_OFF: &'static str = "the file ends in the middle of a record";

    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (taken, rest) = self.0.split_first_chunk().ok_or(Self::CUT_OFF)?;
        self.0 = rest;
        Ok(*taken)
    }

    fn text(&mut self, len: usize) -> Result<String, String> {
        Ok(self.0.split_off(..len).ok_or(Self::CUT_OFF)?.iter().copied().map(char::from).collect())
    }

    fn terminated(&mut self) -> Result<String, String> {
        let text = self.text(self.0.iter().position(|&byte| byte == 0).ok_or(Self::CUT_OFF)?);
        self.take::<1>().and(text)
    }

    fn metadata(&mut self) -> Result<(String, MetadataValue), String> {
        let ([code], key) = (self.take()?, self.terminated()?);
        if code == STRING {
            return Ok((key, MetadataValue::Text(self.terminated()?)));
        }
        let ty = data_type(code).ok_or(format!("unknown metadata type {code:#04x}"))?;
        let number = |_| match ty.scalar {
            Scalar::Float => self.take().map(|bytes| f32::from_be_bytes(bytes).into()),
            _ => self.take().map(|bytes| i16::from_le_bytes(bytes).into()),
        };
        Ok((key, MetadataValue::Numbers(ty, (0..ty.components()).map(number).collect::<Result<_, _>>()?)))
    }

    fn record(&mut self) -> Result<Record, String> {
        Ok(match self.take::<1>()?[0] {
            VERSION => Record::Version(i32::from_le_bytes(self.take()?)),
            NAME => Record::Name(self.take().and_then(|len| self.text(u16::from_le_bytes(len).into()))?),
            KERNEL_METADATA => self.metadata().map(|(key, value)| Record::KernelMetadata(key, value))?,
            METADATA => self.metadata().map(|(key, value)| Record::Metadata(key, value))?,
            IMAGE => {
                let [index, channels] = self.take()?;
                Record::Image { index, channels, name: self.terminated()? }
            }
            DECLARATION => {
                let [qualifier, code, low, high, mask] = self.take()?;
                let ty = data_type(code).ok_or(format!("a parameter cannot be of type {code:#04x}"))?;
                let lanes =
                    if let Shape::Matrix(size, _) = ty.shape { Lanes::Matrix(size) } else { Lanes::of_mask(mask) };
                Record::Declaration(Declaration {
                    name: self.terminated()?,
                    ty,
                    place: operand(low, high, lanes),
                    is_output: qualifier == OUTPUT,
                })
            }
            tag => {
                Record::Instruction(self.instruction(Opcode::from_byte(tag).ok_or(format!("unknown tag {tag:#04x}"))?)?)
            }
        })
    }

    fn instruction(&mut self, opcode: Opcode) -> Result<Instruction, String> {
        let [low, high, form, rest @ ..] = self.take::<7>()?;
        let swizzled = |[low, high, swizzle, _]: [u8; 4], count| {
            operand(low, high, Lanes::of(Lanes::Some { swizzle, count }.iter()))
        };
        let mut it =
            Instruction { opcode, target: operand(low, high, Lanes::of_mask(form >> 4)), ..Instruction::default() };
        match opcode {
            Opcode::Nop | Opcode::Else | Opcode::EndIf => it.target = Operand::default(),
            Opcode::If => (it.target, it.source) = (Operand::default(), swizzled(rest, 1)),
            Opcode::Load if it.target.register.is_int() => it.immediate = u32::from_le_bytes(rest),
            Opcode::Load => it.immediate = u32::from_be_bytes(rest),
            Opcode::Nearest | Opcode::Linear => (it.source, it.immediate) = (swizzled(rest, 2), rest[3].into()),
            Opcode::Select => {
                let count = (form >> 4).count_ones() as u8;
                (it.source, it.choices) =
                    (swizzled(rest, 1), [swizzled(self.take()?, count), swizzled(self.take()?, count)]);
            }
            _ if form >> 2 & 3 == 0 => it.source = swizzled(rest, (form & 3) + 1),
            _ => {
                it.source = operand(rest[0], rest[1], Lanes::Matrix((form >> 2 & 3) + 1));
                if form >> 4 == 0 {
                    it.target.lanes = it.source.lanes;
                }
            }
        }
        Ok(it)
    }
}

fn operand(low: u8, high: u8, lanes: Lanes) -> Operand {
    Operand { register: Register(u16::from_le_bytes([low, high])), lanes }
}

fn latin1(text: &str) -> impl Iterator<Item = u8> {
    text.chars().map(|c| u8::try_from(c).ok().filter(|&byte| byte != 0).unwrap_or(b'?'))
}

pub fn write(record: &Record, out: &mut Vec<u8>) {
    let terminated = |text| latin1(text).chain([0]);
    match record {
        Record::Version(version) => out.extend([VERSION].into_iter().chain(version.to_le_bytes())),
        Record::Name(name) => {
            let name: Vec<_> = latin1(name).take(u16::MAX.into()).collect();
            out.extend([NAME].into_iter().chain((name.len() as u16).to_le_bytes()).chain(name));
        }
        Record::KernelMetadata(key, value) | Record::Metadata(key, value) => {
            out.push(if matches!(record, Record::Metadata(..)) { METADATA } else { KERNEL_METADATA });
            match value {
                MetadataValue::Text(text) => {
                    out.extend([STRING].into_iter().chain(terminated(key)).chain(terminated(text)))
                }
                MetadataValue::Numbers(ty, numbers) => {
                    out.extend([type_code(*ty)].into_iter().chain(terminated(key)));
                    for &number in numbers {
                        match ty.scalar {
                            Scalar::Float => out.extend((number as f32).to_be_bytes()),
                            _ => out.extend((number as i16).to_le_bytes()),
                        }
                    }
                }
            }
        }
        Record::Image { index, channels, name } => {
            out.extend([IMAGE, *index, *channels].into_iter().chain(terminated(name)))
        }
        Record::Declaration(Declaration { name, ty, place, is_output }) => {
            let [low, high] = place.register.0.to_le_bytes();
            let mask = if let Lanes::Matrix(size) = place.lanes { size } else { place.lanes.mask() };
            out.extend(
                [DECLARATION, if *is_output { OUTPUT } else { 1 }, type_code(*ty), low, high, mask]
                    .into_iter()
                    .chain(terminated(name)),
            );
        }
        Record::Instruction(instruction) => write_instruction(instruction, out),
    }
}

fn write_instruction(&Instruction { opcode, target, source, choices, immediate }: &Instruction, out: &mut Vec<u8>) {
    let shape = |operand: Operand| match operand.lanes {
        Lanes::Some { swizzle, count } => (swizzle, count.saturating_sub(1)),
        Lanes::Matrix(size) => (0, (size - 1) << 2),
    };
    let swizzled = |operand: Operand, last: u8| {
        let [low, high] = operand.register.0.to_le_bytes();
        [low, high, shape(operand).0, last]
    };
    let [low, high] = target.register.0.to_le_bytes();
    out.extend([opcode as u8, low, high, target.lanes.mask() << 4 | shape(source).1]);
    out.extend(match opcode {
        Opcode::Load if target.register.is_int() => immediate.to_le_bytes(),
        Opcode::Load => immediate.to_be_bytes(),
        _ => swizzled(source, immediate as u8),
    });
    if opcode == Opcode::Select {
        out.extend(choices.into_iter().flat_map(|choice| swizzled(choice, shape(choice).1 << 6)));
    }
}
