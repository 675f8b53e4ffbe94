//! Answers the records of a row: finds the pixels that each asks for, in the image itself or in an unpacked copy.

use pixelbend_ir::image::{Format, Image};
use pixelbend_ir::{Halt, Ramp};
use pixelbend_simd::{LANES, SimdLevel};

use super::rows::{Rows, Stretch};
use super::unpack::Unpack;
use crate::analysed::Analysed;
use crate::layout::{REACH, Record};
use crate::variant::Mode;

/// What a record came to in the row before. Its x coordinate is nearly always the same in the next.
#[derive(Clone, Copy)]
struct Shift {
    /// The site, and the bits of the shift and the scale.
    asked: [u32; 3],
    columns: i32,
    image: u32,
    /// As the code has it.
    mode: Mode,
    /// Where its pixels begin in a row of the image, if the code can read them there.
    in_place: Option<usize>,
}

/// What one thread keeps for this.
#[derive(Default)]
pub struct TapCache {
    shifts: Vec<Shift>,
    /// For each image, the least and the greatest shift so far.
    extents: Vec<[i32; 2]>,
    rows: Rows,
}

/// The taps of one strip.
pub struct Taps<'a> {
    pub analysed: &'a Analysed,
    pub images: &'a [Image<'a>],
    pub planes: &'a [u8],
    pub modes: &'a [Mode],
    pub level: SimdLevel,
    /// Its first column, its width, and that as whole groups.
    pub left: i32,
    pub width: usize,
    pub lanes: usize,
}

impl Taps<'_> {
    pub fn begin(&self, cache: &mut TapCache) {
        cache.shifts.clear();
        cache.extents.clear();
        cache.extents.resize(self.images.len(), [i32::MAX, i32::MIN]);
        cache.rows.forget();
    }

    /// Points each record to `lanes` pixels, and one more if its mode reads across. If the code's modes do not serve,
    /// it gives some that do.
    pub fn resolve(&self, records: &mut [Record], cache: &mut TapCache) -> Result<Option<Vec<Mode>>, Halt> {
        let mut revised = None;
        let mut revise = |site: u32, needed: Mode| {
            let modes = revised.get_or_insert_with(|| self.modes.to_vec());
            modes[site as usize] = modes[site as usize].join(needed);
        };
        cache.shifts.resize(
            records.len().max(cache.shifts.len()),
            Shift { asked: [u32::MAX; 3], columns: 0, image: 0, mode: Mode::default(), in_place: None },
        );
        for (record, shift) in records.iter().zip(&mut cache.shifts) {
            let asked = [record.site, record.shift.to_bits(), record.scale.to_bits()];
            if shift.asked != asked {
                let ((columns, needed), mode) = (self.columns(record), self.modes[record.site as usize]);
                let image = self.analysed.sites[record.site as usize].image;
                *shift =
                    Shift { asked, columns, image: image as u32, mode, in_place: self.in_place(image, columns, mode) };
                if mode.join(needed) != mode {
                    revise(record.site, needed);
                }
                let [least, greatest] = &mut cache.extents[image];
                if !(*least..=*greatest).contains(&columns) {
                    // Rounded down, so that the taps in the pixel's own column are aligned.
                    (*least, *greatest) = ((columns & -(LANES as i32)).min(*least), columns.max(*greatest));
                    cache.rows.forget();
                }
            }
            if record.down > 0.0 && !shift.mode.down {
                revise(record.site, Mode { down: true, ..Mode::default() });
            }
        }
        cache.rows.next_line();
        let (mut last, mut address) = (None, 0);
        for (record, shift) in records.iter_mut().zip(&cache.shifts) {
            if let Some(pixels) = shift.in_place.and_then(|first| self.pixels(record.row, first, shift)) {
                record.pointer = pixels.as_ptr().expose_provenance() as u64;
                continue;
            }
            let [least, greatest] = cache.extents[shift.image as usize];
            let start = least + ((shift.columns - least) & -(REACH as i32));
            let stretch = Stretch { image: shift.image, row: record.row, start };
            if last.replace(stretch) != Some(stretch) {
                let len = self.lanes + ((greatest - start) as usize + 1).min(REACH);
                match cache.rows.find(stretch, |into| self.unpack(stretch, len, into))? {
                    Some(found) => address = found,
                    None => revise(record.site, Mode::SCATTERED),
                }
            }
            record.pointer = (address + 4 * (shift.columns - start) as usize) as u64;
        }
        Ok(revised)
    }

    /// How many columns from its own each lane reads, and the mode that it takes.
    fn columns(&self, &Record { site, shift, scale, .. }: &Record) -> (i32, Mode) {
        let site = &self.analysed.sites[site as usize];
        let found = Ramp::columns(site.ramp.centre, shift, site.filter, self.left, self.lanes).filter(|_| scale == 1.0);
        found.map_or((0, Mode::SCATTERED), |(columns, across)| (columns, Mode { across, ..Mode::default() }))
    }

    fn in_place(&self, image: usize, columns: i32, mode: Mode) -> Option<usize> {
        let layout = self.images[image].layout;
        let first = usize::try_from(self.left + columns - layout.rect.start[0]).ok()?;
        let is_inside = first + self.width + usize::from(mode.across) <= layout.rect.width();
        (is_inside && !self.analysed.has_planes[image] && layout.format == Format::RGBA8).then_some(4 * first)
    }

    /// The image's own bytes. Dead lanes may read on into the next row, if there is one.
    #[inline]
    fn pixels(&self, row: i32, first: usize, shift: &Shift) -> Option<&[u8]> {
        let Image { bytes, layout, .. } = &self.images[shift.image as usize];
        bytes
            .get(usize::try_from(row).ok()? * layout.stride + first..)?
            .get(..4 * (self.lanes + usize::from(shift.mode.across)))
    }

    #[inline(never)]
    fn unpack(&self, Stretch { image, row, start }: Stretch, len: usize, into: &mut [u8]) {
        let planes = self.analysed.has_planes[image as usize].then_some(self.planes[image as usize]);
        let image = &self.images[image as usize];
        let column = i64::from(self.left) + i64::from(start) - i64::from(image.layout.rect.start[0]);
        self.level.dispatch(Unpack { image, row: row.try_into().ok(), column, len, planes, into });
    }
}
