// Encoding and decoding one record at a time, beside msgpackr and avsc.
import { deepStrictEqual } from 'node:assert';
import avsc from 'avsc';
import { ByteArrayOutput, decode, encode, serializerOf, t } from 'millrace/types';
import { Packr } from 'msgpackr';
import { Bench } from 'tinybench';
import { seededRandom } from '../scripts/sales-data.mjs';
import { median, printTable } from './measure.mjs';

const COUNT = 1000;
const Sale = t.row({ id: t.safeInt, ts: t.safeInt, user: t.string, city: t.string, amount: t.double, note: t.string });
const AVRO_TYPES = { id: 'long', ts: 'long', user: 'string', city: 'string', amount: 'double', note: 'string' };

function sales(letters) {
  const random = seededRandom(1);
  // Through JSON, so that strings are flat, as those from a parser are.
  const word = (length) => Array.from({ length }, () => letters[Math.floor(random() * letters.length)]).join('');
  const make = (_, id) => ({
    id,
    ts: Date.UTC(2025, 0, 1) + 10 * id,
    user: word(12),
    city: word(8),
    amount: Math.floor(random() * 100_000) / 100,
    note: `${word(6)} ${word(5)}`,
  });
  return JSON.parse(JSON.stringify(Array.from({ length: COUNT }, make)));
}

function codecs() {
  // With shared structures, so that it too leaves the names of the fields out.
  const packr = new Packr({ structures: [] });
  const avro = avsc.Type.forSchema({
    type: 'record',
    name: 'Sale',
    fields: Object.entries(AVRO_TYPES).map(([name, type]) => ({ name, type })),
  });
  const [serializer, output, buffer] = [serializerOf(Sale), new ByteArrayOutput(), Buffer.alloc(256 * COUNT)];
  return {
    Millrace: {
      'encode into one buffer'(records) {
        output.clear();
        for (const record of records) serializer.serialize(record, output);
      },
      encode: (records) => records.map((record) => encode(Sale, record)),
      decode: (messages) => messages.map((bytes) => decode(Sale, bytes)),
    },
    msgpackr: {
      'encode into one buffer': (records) => packr.pack(records),
      encode: (records) => records.map((record) => packr.pack(record)),
      decode: (messages) => messages.map((bytes) => packr.unpack(bytes)),
    },
    avsc: {
      'encode into one buffer': (records) =>
        records.reduce((position, record) => avro.encode(record, buffer, position), 0),
      encode: (records) => records.map((record) => avro.toBuffer(record)),
      decode: (messages) => messages.map((bytes) => avro.fromBuffer(bytes)),
    },
  };
}

export async function runRecords({ rounds }) {
  const table = [];
  for (const [text, letters] of Object.entries({
    ASCII: 'abcdefghijklmnopqrstuvwxyz',
    'not ASCII': 'абвгдеαβγδ東京都市',
  })) {
    const records = sales(letters);
    const contenders = Object.values(codecs()).map((codec) => ({
      codec,
      messages: codec.encode(records),
    }));
    for (const { codec, messages } of contenders)
      deepStrictEqual(
        codec.decode(messages).map((record) => ({ ...record })),
        records,
      );
    for (const action of ['encode', 'encode into one buffer', 'decode']) {
      const samples = contenders.map(() => []);
      for (let round = 0; round < rounds; round++) {
        for (const [index, { codec, messages }] of contenders.entries()) {
          const bench = new Bench({ time: 200, warmupTime: 100, throws: true });
          const [{ result }] = await bench
            .add(action, () => codec[action](action === 'decode' ? messages : records), { async: false })
            .run();
          samples[index].push((result.latency.p50 * 1e6) / COUNT);
        }
      }
      const [own, ...peers] = samples.map(median);
      table.push([
        `${action}, ${text}`,
        ...[own, ...peers].map(Math.round),
        `${(own / Math.min(...peers)).toFixed(2)}×`,
      ]);
    }
  }
  printTable(['a sale', 'Millrace, ns', 'msgpackr, ns', 'avsc, ns', 'time ratio to the better'], table);
}
