// What the behaviours share. Nothing in this folder imports a package, so that a browser can run it as it is.

export const nextTask = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

const nameOf = (thrown) => (thrown instanceof DOMException ? `DOMException ${thrown.name}` : thrown.name);

/** The kind of error that `action` throws, or `ok`. */
export function outcome(action) {
  try {
    action();
    return 'ok';
  } catch (thrown) {
    return nameOf(thrown);
  }
}

export const settled = (promise) => promise.then(() => 'ok', nameOf);

export const INVALID_STATE = 'DOMException InvalidStateError';
export const ABORT = 'DOMException AbortError';
export const ENCODING = 'DOMException EncodingError';
export const NOT_SUPPORTED = 'DOMException NotSupportedError';

export const ARRAY_TYPES = { u8: Uint8Array, s16: Int16Array, s32: Int32Array, f32: Float32Array };

export const typeOf = (format) => format.replace('-planar', '');

export function copyOut(data, options) {
  const ArrayType = ARRAY_TYPES[typeOf(options.format ?? data.format)];
  const samples = new ArrayType(data.allocationSize(options) / ArrayType.BYTES_PER_ELEMENT);
  data.copyTo(samples, options);
  return [...samples];
}

/** A decoder that keeps what it is called with. `failed` resolves at the first error. */
export function watch({ AudioDecoder, EncodedAudioChunk }, config, onOutput) {
  const [outputs, errors] = [[], []];
  let onFailed;
  const failed = new Promise((resolve) => {
    onFailed = resolve;
  });
  const decoder = new AudioDecoder({
    output(data) {
      outputs.push(data);
      onOutput?.(decoder);
    },
    error(exception) {
      errors.push(`${nameOf(exception)} while ${decoder.state}`);
      onFailed();
    },
  });
  if (config) decoder.configure(config);
  const feed = (packets) => {
    for (const packet of packets) decoder.decode(new EncodedAudioChunk({ type: 'key', ...packet }));
  };
  return { decoder, outputs, errors, failed, feed };
}

/** The outputs of a decoder of their own. */
export async function decodeAll(api, { config, packets }) {
  const { decoder, outputs, feed } = watch(api, config);
  feed(packets);
  await decoder.flush();
  decoder.close();
  return outputs;
}

export const frameCountOf = (outputs) => outputs.reduce((sum, data) => sum + data.numberOfFrames, 0);

/** Interleaved, in the outputs' own sample type. */
export function samplesOf(outputs) {
  const format = typeOf(outputs[0].format);
  const samples = new ARRAY_TYPES[format](frameCountOf(outputs) * outputs[0].numberOfChannels);
  let start = 0;
  for (const data of outputs) {
    data.copyTo(samples.subarray(start), { planeIndex: 0, format });
    start += data.numberOfFrames * data.numberOfChannels;
  }
  return samples;
}

export const areSame = (a, b) => a.length === b.length && a.every((sample, index) => sample === b[index]);

export const stamped = (packets, timestamps) =>
  timestamps.map((timestamp, index) => ({ ...packets[index], timestamp }));
