/** The made-up key of encrypted.m4a, by its key ID. Only the demo's server reads it. */
export const SAMPLE_KEYS = { deca47b19e2c4f6d8a35c07e61b9f2d8: '5f0c8e2b71d94a36b8e4c1a7093d62f5' };

/** That of stream.m3u8. */
export const HLS_KEY = 'a3d1f07c5b8e42966e0b7d24c9f1385a';
