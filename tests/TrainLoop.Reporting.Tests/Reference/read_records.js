// Prints each record of a file in base64. The package's reader checks the lengths and checksums, and says if one is wrong.
const root = process.argv[2] + "/@roboflow/tfrecords/src/";
require(root + "tensorFlowRecordsProtoBuf_pb").TFRecordsImageMessage.deserializeBinary = record => console.log(record.toString("base64"));
new (require(root + "tensorFlowReader").TFRecordsReader)(require("fs").readFileSync(process.argv[3]));
