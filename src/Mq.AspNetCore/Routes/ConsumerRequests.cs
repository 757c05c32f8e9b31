using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client.Wire;
using Mq.Settings;

namespace Mq.AspNetCore.Routes;

/// <summary>Reads a request's fields as the configuration's keys, so that both take the same values.</summary>
internal static class ConsumerRequests
{
    public static void Configure(this ConsumerRequest request, ConsumerOptions consumer)
    {
        if (request.Type is not (null or "pull"))
            throw Parameters.Invalid("type", request.Type, "pull (other consumers are declared in the configuration)");
        try
        {
            var json = JsonSerializer.SerializeToNode(request, WireJson.Api.ConsumerRequest)!;
            var section = new Section(BlockOf(json.AsObject()), folder: "");
            new ConsumerKeys(section, "pull").Apply(consumer);
        }
        catch (ConfigException e)
        {
            throw new MqException(MqError.Invalid, e.Message, e);
        }
    }

    private static Node NodeOf(JsonNode json) =>
        json switch
        {
            JsonObject fields => BlockOf(fields),
            JsonArray items => new ListNode(0, [.. items.Select(item => NodeOf(item!))]),
            _ => new TextNode(0, json.ToString(), Quoted: true),
        };

    private static ObjectNode BlockOf(JsonObject fields)
    {
        // Headers' names are the user's own, and stay as they are.
        var isHeaders = fields.Parent is not null && fields.GetPropertyName() == "headers";
        var block = new ObjectNode(0, []);
        foreach (var (name, value) in fields)
        {
            var key = isHeaders ? name : JsonNamingPolicy.KebabCaseLower.ConvertName(name);
            block.Fields.Add(key, NodeOf(value!));
        }
        return block;
    }
}
