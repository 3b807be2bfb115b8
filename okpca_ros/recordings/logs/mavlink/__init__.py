"""MAVLink packets to topics, alike for a telemetry log and for a live link."""
