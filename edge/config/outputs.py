"""The `[outputs]` table."""

from edge.config.control_room import ModbusServer, OpcuaServer
from edge.config.influxdb import InfluxDB
from edge.config.mqtt_output import MqttOutputSettings
from edge.config.section import Section


class Outputs(Section):
    """Where records go."""

    influxdb: InfluxDB | None = None
    """Sends every record to InfluxDB, and keeps it until the server has it."""
    mqtt: MqttOutputSettings | None = None
    """Publishes alarms and the latest results to a broker."""
    opcua: OpcuaServer | None = None
    """Offers the latest results and the alarms for a DCS to read over OPC UA."""
    modbus: ModbusServer | None = None
    """Offers those that are chosen for a DCS or a PLC to read over Modbus TCP."""

    @property
    def servers(self) -> dict[str, OpcuaServer | ModbusServer]:
        """Those that a DCS can read, by the name of their table."""
        return {name: x for name, x in self if isinstance(x, OpcuaServer | ModbusServer)}
