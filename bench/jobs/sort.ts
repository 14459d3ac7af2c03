import { csv, job } from 'millrace';
import { Sale } from './sale.js';

export default job('sort', (flow, params) => {
  flow
    .read(csv.source(params.input, { schema: Sale }))
    .sortBy('user', 'id')
    .write(csv.sink(params.output));
});
