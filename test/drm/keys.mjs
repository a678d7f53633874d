// Made-up keys for the tests. The first pair's base64 has both + and /, so the two alphabets differ.
export const KID = 'fbefbeffffff00112233445566778899';
export const KEY = 'c3fbff5a17e94d0b86a2f41c7d3e9058';
export const OTHER_KID = '000102030405060708090a0b0c0d0e0f';
export const OTHER_KEY = '9d41e07b6c2a58f3b1d4c7e2a6089f35';
