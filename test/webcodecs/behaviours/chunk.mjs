import { outcome } from './tools.mjs';

const init = (members) => ({ type: 'key', timestamp: 0, data: Uint8Array.of(1, 2, 3), ...members });

function bytesOf(chunk) {
  const bytes = new Uint8Array(chunk.byteLength);
  chunk.copyTo(bytes);
  return [...bytes];
}

export const chunkBehaviours = [
  {
    name: 'a chunk keeps its members, as whole numbers',
    observe: ({ EncodedAudioChunk }) =>
      [init(), init({ type: 'delta', timestamp: -7.9, duration: '20' })].map((members) => {
        const chunk = new EncodedAudioChunk(members);
        return [`${chunk}`, chunk.type, chunk.timestamp, chunk.duration, chunk.byteLength];
      }),
    expected: [
      ['[object EncodedAudioChunk]', 'key', 0, null, 3],
      ['[object EncodedAudioChunk]', 'delta', -7, 20, 3],
    ],
  },
  {
    name: 'a chunk refuses missing and wrong members',
    observe: ({ EncodedAudioChunk }) =>
      [
        undefined,
        ...[undefined, 'other'].map((type) => init({ type })),
        ...[undefined, Number.NaN, Infinity, 2 ** 53, 1n].map((timestamp) => init({ timestamp })),
        ...[undefined, null, [1, 2]].map((data) => init({ data })),
        ...[5, [new Uint8Array(1)]].map((transfer) => init({ transfer })),
        init({ duration: -1 }),
      ].map((members) => outcome(() => new EncodedAudioChunk(members))),
    expected: new Array(14).fill('TypeError'),
  },
  {
    name: 'a chunk copies just the bytes of a view',
    observe({ EncodedAudioChunk }) {
      const bytes = Uint8Array.of(1, 2, 3, 4, 5, 6);
      const views = [
        bytes.buffer,
        new DataView(bytes.buffer, 1, 2),
        new Uint16Array(bytes.buffer, 4),
        bytes.subarray(6),
      ];
      const chunks = views.map((data) => new EncodedAudioChunk(init({ data })));
      bytes.fill(0);
      return chunks.map(bytesOf);
    },
    expected: [[1, 2, 3, 4, 5, 6], [2, 3], [5, 6], []],
  },
  {
    name: "a chunk's copyTo fills the start of a view that is long enough",
    observe({ EncodedAudioChunk }) {
      const chunk = new EncodedAudioChunk(init());
      const bytes = new Uint8Array(6);
      const outcomes = [bytes.subarray(0, 2), [], bytes.subarray(1)].map((view) => outcome(() => chunk.copyTo(view)));
      return [outcomes, [...bytes]];
    },
    expected: [
      ['TypeError', 'TypeError', 'ok'],
      [0, 1, 2, 3, 0, 0],
    ],
  },
  {
    name: 'a chunk detaches what it is told to transfer',
    observe({ EncodedAudioChunk }) {
      const [moved, copied, other] = [1, 2, 3].map((byte) => Uint8Array.of(0, byte));
      const chunks = [
        new EncodedAudioChunk(init({ data: moved.subarray(1), transfer: [moved.buffer] })),
        new EncodedAudioChunk(init({ data: copied, transfer: [other.buffer] })),
      ];
      return [chunks.map(bytesOf), [moved.length, copied.length, other.length]];
    },
    expected: [
      [[1], [0, 2]],
      [0, 2, 0],
    ],
  },
  {
    name: 'a chunk refuses to transfer a buffer twice, or a detached one, and then detaches none',
    observe({ EncodedAudioChunk }) {
      const [sound, detached] = [new ArrayBuffer(4), new ArrayBuffer(4)];
      structuredClone(detached, { transfer: [detached] });
      const outcomes = [sound, detached].map((second) =>
        outcome(() => new EncodedAudioChunk(init({ transfer: [sound, second] }))),
      );
      return [...outcomes, sound.byteLength];
    },
    expected: ['DOMException DataCloneError', 'DOMException DataCloneError', 4],
  },
];
