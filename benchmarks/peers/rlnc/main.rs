//! Times the crate `rlnc`. usage: rlnc-peer GENERATION_SIZE PACKET_BYTES GENERATIONS
//! It prints the seconds that it took to encode, to recode and to decode so many generations.

use rand::{rngs::SmallRng, RngCore, SeedableRng};
use rlnc::full::{Decoder, Encoder, Recoder};
use std::{env, hint::black_box, time::Instant};

fn timed(repeats: usize, mut work: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..repeats).for_each(|_| work());
    start.elapsed().as_secs_f64()
}

fn main() {
    let numbers: Vec<usize> = env::args().skip(1).map(|word| word.parse().unwrap()).collect();
    let (size, bytes, generations) = (numbers[0], numbers[1], numbers[2]);
    let mut rng = SmallRng::seed_from_u64(1);
    let mut data = vec![0; size * bytes - 1]; // the crate adds a byte that marks the end
    rng.fill_bytes(&mut data);

    let encoder = Encoder::new(data.clone(), size).unwrap();
    let mut packet = vec![0; encoder.get_full_coded_piece_byte_len()];
    let encoding = timed(generations * size, || encoder.code_with_buf(&mut rng, black_box(&mut packet)).unwrap());

    let packets: Vec<Vec<u8>> = (0..size + 4).map(|_| encoder.code(&mut rng)).collect();
    let mut recoder = Recoder::new(packets[..size].concat(), packet.len(), size).unwrap();
    let recoding = timed(generations * size, || recoder.recode_with_buf(&mut rng, black_box(&mut packet)).unwrap());

    let mut decoded = vec![];
    let decoding = timed(generations, || {
        let mut decoder = Decoder::new(bytes, size).unwrap();
        for packet in &packets {
            if !decoder.is_already_decoded() {
                let _ = decoder.decode(packet);
            }
        }
        decoded = decoder.get_decoded_data().unwrap();
    });
    assert_eq!(decoded, data);
    println!("{encoding} {recoding} {decoding}");
}
