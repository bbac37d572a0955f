import { useLocalGateway } from "../../jobs/gateway.ts";
import { describeJobs } from "../../jobs/jobs-suite.ts";
import { describeSnakebin } from "../../jobs/snakebin-suite.ts";

const gateway = useLocalGateway();

describeJobs(gateway);
describeSnakebin(gateway);
