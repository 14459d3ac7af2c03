import { t } from 'millrace';

export const Sale = t.row({
  id: t.safeInt,
  ts: t.safeInt,
  user: t.string,
  city: t.string,
  amount: t.double,
  note: t.string,
});
