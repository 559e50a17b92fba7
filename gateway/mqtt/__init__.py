"""SCI-CMD and the element level as JSON over MQTT 5. Its public interface is the schema."""
