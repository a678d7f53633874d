// A decoder of a user's own, which misbehaves on request. A packet is a command byte and then signed 8-bit samples.
export const Command = {
  decode: 0,
  damage: 1,
  trap: 2,
  exit: 3,
  spin: 4,
  doubleRate: 5,
  hold: 6,
  slow: 7,
  flood: 8,
  unsupported: 9,
  outsize: 10,
};

export const TOY = { name: 'toy', mime: 'audio/x-toy', moduleUrl: import.meta.url };

/** A module whose start function is the one instruction `unreachable`. */
const TRAPPING_WASM = Uint8Array.from([
  ...[0, 97, 115, 109, 1, 0, 0, 0],
  ...[1, 4, 1, 96, 0, 0, 3, 2, 1, 0, 8, 1, 0, 10, 5, 1, 3, 0, 0, 11],
]);

export const toyPacket = (command, samples = [], pts = 0) => ({ data: Uint8Array.of(command, ...samples), pts });

export function createDecoder(format) {
  if (format.codecConfig?.[0] === Command.damage)
    throw Object.assign(new Error('Bad setup'), { code: 'INPUT_DATA_ERROR' });
  const gain = format.codecConfig?.[1] ?? 1;
  let held = [];
  const emit = (output, samples, sampleRate = format.sampleRate) => {
    const channels = [new Int32Array(samples)];
    if (gain !== 1) channels[0] = channels[0].map((sample) => sample * gain);
    output({ sampleRate, channelCount: 1, channelLayout: 4, frameCount: samples.length, channels, bitsPerSample: 16 });
  };
  return {
    decode(packet, output) {
      const samples = [...new Int8Array(packet.slice(1).buffer)];
      switch (packet[0]) {
        case Command.damage:
          throw Object.assign(new Error('The toy packet is damaged'), { code: 'INPUT_DATA_ERROR' });
        case Command.unsupported:
          throw Object.assign(new Error('The toy packet is too new'), { code: 'UNSUPPORT' });
        case Command.outsize:
          throw Object.assign(new Error('The toy packet is too large'), { code: 'LIMIT_EXCEEDED' });
        case Command.trap:
          return void new WebAssembly.Instance(new WebAssembly.Module(TRAPPING_WASM));
        case Command.exit:
          return process.exit(1);
        case Command.spin:
          for (;;);
        case Command.hold:
          return void held.push(...samples);
        case Command.slow:
          return new Promise((resolve) => setTimeout(resolve, 20)).then(() => emit(output, samples));
        case Command.flood:
          return emit(output, new Int8Array(2 ** 20).fill(samples[0]));
        default:
          return emit(output, samples, format.sampleRate * (packet[0] === Command.doubleRate ? 2 : 1));
      }
    },
    countFrames: (packet) => packet.length - 1,
    drain: (output) => emit(output, held.splice(0)),
    reset() {
      held = [];
    },
  };
}
