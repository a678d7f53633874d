import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as nodeBuild from 'decant-audio/drm';
import { build } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encryptPacket } from './encryptor.mjs';
import { bytesOf, hexOf, KEY, KID, OTHER_KEY, OTHER_KID, PLAINTEXT, samplePacket, thrownBy } from './support.mjs';

/** The entry point as a bundler resolves it for browsers. The build fails if that reaches a Node module. */
async function loadBrowserBuild() {
  const folder = mkdtempSync(join(tmpdir(), 'decant-drm-'));
  const outfile = join(folder, 'drm.cjs');
  try {
    const entryPoints = [fileURLToPath(new URL('../../dist/bindings/drm.js', import.meta.url))];
    await build({ entryPoints, outfile, bundle: true, platform: 'browser', format: 'cjs' });
    return createRequire(import.meta.url)(outfile);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
const browserBuild = await loadBrowserBuild();

const SCHEMES = ['cenc', 'cens', 'cbc1', 'cbcs', 'sm4t', 'sm4r', 'sm4c', 'sm4s'];
const KEYS = { [KID]: bytesOf(KEY), [OTHER_KID]: bytesOf(OTHER_KEY) };
const keyFor = (keyId) => KEYS[hexOf(keyId)];

const NIST = {
  key: '2b7e151628aed2a6abf7158809cf4f3c',
  clear:
    '6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51' +
    '30c81c46a35ce411e5fbc1191a0a52eff69f2445df4f9b17ad2b417be66c3710',
};
const SM4_KEY = '0123456789abcdeffedcba9876543210';
const SM4_EXAMPLE = '681edf34d206965e86b3e94f536e4246';
const VECTORS = [
  {
    ...NIST,
    source: 'NIST SP 800-38A F.5.2',
    schemes: ['cenc', 'cens'],
    iv: 'f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff',
    encrypted:
      '874d6191b620e3261bef6864990db6ce9806f66b7970fdff8617187bb9fffdff' +
      '5ae4df3edbd5d35e5b4f09020db03eab1e031dda2fbe03d1792170a0f3009cee',
  },
  {
    ...NIST,
    source: 'NIST SP 800-38A F.2.2',
    schemes: ['cbc1', 'cbcs'],
    iv: '000102030405060708090a0b0c0d0e0f',
    encrypted:
      '7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b2' +
      '73bed6b8e3c1743b7116e69e222295163ff1caa1681fac09120eca307586e1a7',
  },
  {
    source: 'GB/T 32907 example 1, as the first block of a chain',
    schemes: ['sm4c', 'sm4s'],
    key: SM4_KEY,
    iv: '00'.repeat(16),
    clear: SM4_KEY,
    encrypted: SM4_EXAMPLE,
  },
  {
    source: 'GB/T 32907 example 1, as the first block of a key stream',
    schemes: ['sm4t', 'sm4r'],
    key: SM4_KEY,
    iv: SM4_KEY,
    clear: '00'.repeat(16),
    encrypted: SM4_EXAMPLE,
  },
  {
    source: 'draft-ribose-cfrg-sm4 A.2.2.1',
    schemes: ['sm4c', 'sm4s'],
    key: SM4_KEY,
    iv: '000102030405060708090a0b0c0d0e0f',
    clear: 'aaaaaaaabbbbbbbbccccccccddddddddeeeeeeeeffffffffaaaaaaaabbbbbbbb',
    encrypted: '78ebb11cc40b0a48312aaeb2040244cb4cb7016951909226979b0d15dc6a8f6d',
  },
].flatMap((vector) => vector.schemes.map((scheme) => ({ ...vector, scheme })));

const exactly = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const ivEndingIn = (hex) => exactly(16 - hex.length / 2).map((start) => bytesOf(hexOf(start) + hex));
const anyLayout = (scheme) =>
  fc.record({
    scheme,
    keyId: fc.constantFrom(KID, KID, KID, OTHER_KID).map(bytesOf),
    iv: fc.oneof(exactly(8), exactly(16), ivEndingIn('fffffffe'), ivEndingIn('fffffffffffffffd')),
    subsamples: fc.array(fc.record({ clearBytes: fc.nat(40), protectedBytes: fc.nat(400) }), { maxLength: 5 }),
    pattern: fc.option(fc.record({ encryptedBlocks: fc.nat(15), skippedBlocks: fc.nat(15) }), { nil: undefined }),
    bytesWithoutSubsamples: fc.nat(700),
  });

describe.each([
  ['Node', nodeBuild],
  ['browser', browserBuild],
])('the %s ciphers', (_name, { decryptPackets }) => {
  /** The packets lie end to end in one buffer, at odd offsets, so a stray write shows. */
  function expectRoundTrip(layouts) {
    const sizes = layouts.map(({ subsamples, bytesWithoutSubsamples }) =>
      subsamples?.length
        ? subsamples.reduce((sum, part) => sum + part.clearBytes + part.protectedBytes, 0)
        : bytesWithoutSubsamples,
    );
    const clear = Uint8Array.from({ length: sizes.reduce((sum, size) => sum + size + 1, 1) }, (_, at) => at % 251);
    const memory = Buffer.from(clear);
    let end = 0;
    const packets = layouts.map((cencInfo, index) => {
      end += 1 + sizes[index];
      const data = memory.subarray(end - sizes[index], end);
      data.set(encryptPacket(data, keyFor(cencInfo.keyId), cencInfo));
      return { data, cencInfo };
    });
    expect(decryptPackets(packets, keyFor)).toBe(packets.length);
    expect(memory.equals(clear)).toBe(true);
  }

  test.each(VECTORS)('$scheme matches $source', ({ scheme, key, iv, clear, encrypted }) => {
    const packet = { data: bytesOf(encrypted), cencInfo: { scheme, keyId: bytesOf(KID), iv: bytesOf(iv) } };
    expect(hexOf(encryptPacket(bytesOf(clear), bytesOf(key), packet.cencInfo))).toBe(encrypted);
    expect(decryptPackets([packet], () => bytesOf(key))).toBe(1);
    expect(hexOf(packet.data)).toBe(clear);
  });

  test.each(SCHEMES)('%s round-trips random layouts', (scheme) => {
    fc.assert(fc.property(fc.array(anyLayout(fc.constant(scheme)), { maxLength: 8 }), expectRoundTrip));
  });

  test('one call may mix schemes and keys', () => {
    fc.assert(fc.property(fc.array(anyLayout(fc.constantFrom(...SCHEMES)), { maxLength: 12 }), expectRoundTrip));
  });

  test.each(['cenc', 'cbcs'])('%s takes many packets and very large ones in one call', (scheme) => {
    const sizes = [...Array(400).fill(461), 300_001, 461, 70_000, 70_000];
    const common = { scheme, keyId: bytesOf(KID) };
    expectRoundTrip(
      sizes.map((size, at) => ({ ...common, iv: new Uint8Array(8).fill(at), bytesWithoutSubsamples: size })),
    );
  });

  test('the counter wraps at 64 bits and leaves the first half of the IV alone', () => {
    const keyStream = (iv, byteCount) => {
      const data = new Uint8Array(byteCount);
      decryptPackets([{ data, cencInfo: { scheme: 'cenc', keyId: bytesOf(KID), iv: bytesOf(iv) } }], keyFor);
      return data;
    };
    expect(keyStream('0102030405060708ffffffffffffffff', 32).slice(16)).toEqual(keyStream('0102030405060708', 16));
  });
});

test('the browser build has no folder store, and says what to use', () => {
  expect(() => browserBuild.createFolderKeyStore('licenses')).toThrow(/createBrowserKeyStore/);
});

test('decryption stops at a missing key and touches nothing from there on', () => {
  const packets = [samplePacket(), samplePacket('ee'.repeat(16)), samplePacket()];
  expect(nodeBuild.decryptPackets(packets, keyFor)).toBe(1);
  expect(packets.map(({ data }) => data)).toEqual([PLAINTEXT, samplePacket().data, samplePacket().data]);
});

test.each([
  [{ subsamples: [{ clearBytes: 2, protectedBytes: 49 }] }, /add up to 51 bytes/],
  [{ subsamples: [{ clearBytes: 2, protectedBytes: 47 }] }, /add up to 49 bytes/],
  [{ subsamples: [{ clearBytes: -2, protectedBytes: 52 }] }, /whole numbers/],
  [{ iv: new Uint8Array(12) }, /8 or 16 bytes/],
  [{ scheme: 'rot13' }, /scheme/],
  [{ pattern: { encryptedBlocks: 16, skippedBlocks: 1 } }, /0 to 15/],
])('bad info %j is refused before any packet is touched', (change, message) => {
  const packets = [samplePacket(), samplePacket()];
  Object.assign(packets[1].cencInfo, change);
  const error = thrownBy(() => nodeBuild.decryptPackets(packets, keyFor));
  expect(error).toMatchObject({ code: 'INVALID_VAL', message: expect.stringMatching(message) });
  expect(packets.map(({ data }) => data)).toEqual([samplePacket().data, samplePacket().data]);
});
