import { zlibSync } from "fflate";

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) =>
  Array.from({ length: 8 }).reduce<number>((crc) => (crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1), byte),
);

function bigEndian(value: number): number[] {
  return [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);
}

function chunk(name: string, content: Iterable<number>): number[] {
  const body = [...new TextEncoder().encode(name), ...content];
  const crc = body.reduce((state, byte) => CRC_TABLE[(state ^ byte) & 0xff] ^ (state >>> 8), -1);
  return [...bigEndian(body.length - 4), ...body, ...bigEndian(~crc)];
}

/** A PNG as a data URL, from a palette of "#rrggbb" colours and each pixel's index in it. */
export function pngUrl(
  width: number,
  height: number,
  palette: readonly string[],
  indexAt: (column: number, row: number) => number,
): string {
  // Each row begins with a 0, for "no filter".
  const rows = Uint8Array.from({ length: (width + 1) * height }, (_, j) =>
    j % (width + 1) === 0 ? 0 : indexAt((j % (width + 1)) - 1, Math.floor(j / (width + 1))),
  );
  const [bitDepth, indexedColour] = [8, 3];
  const bytes = [
    ...[0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a],
    ...chunk("IHDR", [...bigEndian(width), ...bigEndian(height), bitDepth, indexedColour, 0, 0, 0]),
    ...chunk(
      "PLTE",
      palette.flatMap((colour) => bigEndian(parseInt(colour.slice(1), 16)).slice(1)),
    ),
    ...chunk("IDAT", zlibSync(rows)),
    ...chunk("IEND", []),
  ];
  return `data:image/png;base64,${btoa(bytes.map((byte) => String.fromCharCode(byte)).join(""))}`;
}
