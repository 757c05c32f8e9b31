using System.Buffers;
using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client.Wire;

namespace Mq.Host.Tests.Client;

public sealed class WireMessageTests
{
    // A message's fields are written in two places: straight from the message, and through a wire type.
    [Fact]
    public void A_batch_is_written_with_the_fields_of_its_wire_type()
    {
        var full = new Message("é\n")
        {
            Headers = new Dictionary<string, string> { ["a"] = "b" },
            Key = "key",
            DedupeKey = "dedupe",
            Group = "group",
            Priority = 3,
            Delay = TimeSpan.FromSeconds(2),
        };
        List<Message> messages =
        [
            MessageTimes.Apply(full, at: null, expires: "1h"),
            MessageTimes.Apply(new Message([0xFF]), at: "2030-01-01T00:00:00Z", expires: "2031-01-01T00:00:00Z"),
            new("bare"),
        ];
        var request = new BatchRequest { Messages = [.. messages.Select(BatchMessage.Of)] };
        var written = new ArrayBufferWriter<byte>();

        BatchWriter.Write(written, messages, checkpoint: null, sequence: null);

        var expected = JsonSerializer.SerializeToNode(request, WireJson.Api.BatchRequest);
        var actual = JsonNode.Parse(written.WrittenSpan);
        Assert.True(JsonNode.DeepEquals(expected, actual), $"{expected} differs from {actual}");
    }
}
