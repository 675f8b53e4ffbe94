//! Sepia simplified by hand, in x86 intrinsics: the limit that an interpreter can be measured against.
//!
//! `intrinsics <input> <output>` filters a file of raw RGBA, and prints its best time in milliseconds.

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    const LUMA: [f32; 3] = [0.299, 0.587, 0.114];
    const TINT: [f32; 3] = [0.956 * 38.25, -0.272 * 38.25, -1.106 * 38.25];

    macro_rules! sepia {
        ($name:ident $features:literal $bytes:literal $load:ident $store:ident $ints:ident $floats:ident $and:ident $shift:ident $to_float:ident
         $to_int:ident $mul:ident $fma:ident $add:ident $pack32:ident $pack16:ident $shuffle:ident $broadcast:ident) => {
            #[target_feature(enable = $features)]
            pub fn $name(from: &[u8], to: &mut [u8]) {
                let order = $broadcast(_mm_setr_epi32(0x0c08_0400, 0x0d09_0501, 0x0e0a_0602, 0x0f0b_0703));
                for (from, to) in from.chunks_exact($bytes).zip(to.chunks_exact_mut($bytes)) {
                    // SAFETY: the chunk is one vector long.
                    let words = unsafe { $load(from.as_ptr().cast()) };
                    let [r, g, b] = [words, $shift::<8>(words), $shift::<16>(words)].map(|word| $to_float($and(word, $ints(0xff))));
                    let luma = $fma(b, $floats(LUMA[2]), $fma(g, $floats(LUMA[1]), $mul(r, $floats(LUMA[0]))));
                    let [r, g, b] = TINT.map(|tint| $to_int($add(luma, $floats(tint))));
                    let planar = $pack16($pack32(r, g), $pack32(b, $shift::<24>(words)));
                    // SAFETY: likewise.
                    unsafe { $store(to.as_mut_ptr().cast(), $shuffle(planar, order)) };
                }
            }
        };
    }

    sepia!(avx512 "avx512f,avx512bw" 64 _mm512_loadu_si512 _mm512_storeu_si512 _mm512_set1_epi32 _mm512_set1_ps _mm512_and_si512
        _mm512_srli_epi32 _mm512_cvtepi32_ps _mm512_cvtps_epi32 _mm512_mul_ps _mm512_fmadd_ps _mm512_add_ps _mm512_packs_epi32
        _mm512_packus_epi16 _mm512_shuffle_epi8 _mm512_broadcast_i32x4);
    sepia!(avx2 "avx2,fma" 32 _mm256_loadu_si256 _mm256_storeu_si256 _mm256_set1_epi32 _mm256_set1_ps _mm256_and_si256
        _mm256_srli_epi32 _mm256_cvtepi32_ps _mm256_cvtps_epi32 _mm256_mul_ps _mm256_fmadd_ps _mm256_add_ps _mm256_packs_epi32
        _mm256_packus_epi16 _mm256_shuffle_epi8 _mm256_broadcastsi128_si256);
}

#[cfg(target_arch = "x86_64")]
fn main() -> std::io::Result<()> {
    let paths: Vec<_> = std::env::args().collect();
    let from = std::fs::read(&paths[1])?;
    let mut to = vec![0; from.len()];
    assert!(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"));
    let sepia = if is_x86_feature_detected!("avx512bw") { x86::avx512 } else { x86::avx2 };
    let time = |_| {
        let start = std::time::Instant::now();
        // SAFETY: the processor has just been asked for these features.
        unsafe { sepia(&from, std::hint::black_box(&mut to)) };
        start.elapsed()
    };
    println!("{}", (0..200).map(time).min().unwrap_or_default().as_secs_f64() * 1000.0);
    std::fs::write(&paths[2], to)
}

#[cfg(not(target_arch = "x86_64"))]
fn main() {}
