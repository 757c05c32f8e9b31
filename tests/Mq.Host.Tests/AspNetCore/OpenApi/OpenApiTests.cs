using System.Text.RegularExpressions;

namespace Mq.Host.Tests.AspNetCore.OpenApi;

public class OpenApiTests
{
    private const string Config = "mq.queues.q.consumers { a.type = log, b { type = pull, after = [a] } }";

    [Fact]
    public async Task The_OpenAPI_document_has_each_route_and_no_dangling_reference()
    {
        await using var host = await HostProcess.StartAsync(Config);

        var document = await host.GetAsync("/openapi/v1.json");

        var operations = document
            .GetProperty("paths")
            .EnumerateObject()
            .SelectMany(path => path.Value.EnumerateObject())
            .Select(o => o.Value)
            .ToList();
        Assert.Superset(
            new HashSet<string?>
            {
                "publish",
                "publishBatch",
                "take",
                "ack",
                "nack",
                "renew",
                "peek",
                "audit",
                "getMessage",
                "redrive",
                "addConsumer",
                "readiness",
            },
            operations.Select(operation => operation.GetProperty("operationId").GetString()).ToHashSet()
        );
        Assert.All(Regex.Matches($"{document}", "#/components/schemas/(\\w+)"), reference =>
            Assert.True(
                document
                    .GetProperty("components")
                    .GetProperty("schemas")
                    .TryGetProperty(reference.Groups[1].Value, out _),
                reference.Value
            )
        );
    }
}
