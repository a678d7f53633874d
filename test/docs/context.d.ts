// What the docs' examples take for granted.
declare const buffer: import('decant-audio').InputBuffer;
declare const bytes: Uint8Array;
declare const iv: Uint8Array;
declare const keyId: Uint8Array;
declare const packets: { data: Uint8Array; pts: number }[];
declare const playButton: HTMLButtonElement;
declare const player: import('decant-audio/player', { with: { 'resolution-mode': 'import' }}).AudioPlayer;
declare const slider: HTMLInputElement;
declare function play(pcm: Uint8Array): void;
declare function send(samples: Int16Array): Promise<void>;
