using System.Text.RegularExpressions;

namespace Mq.Host.Tests.AspNetCore.OpenApi;

public class OpenApiTests
{
    private const string Config = "mq.queues.q.consumers { a.type = log, b { type = pull, after = [a] } }";

    [Fact]
    public async Task Each_route_keeps_the_tag_after_which_generated_clients_name_its_class()
    {
        await using var host = await HostProcess.StartAsync(Config);

        var document = await host.GetAsync("/openapi/v1.json");

        var routesByTag =
            from path in document.GetProperty("paths").EnumerateObject()
            from method in path.Value.EnumerateObject()
            let tag = method.Value.GetProperty("tags")[0].GetString()
            group method.Value.GetProperty("operationId").GetString() by tag into routes
            select $"{routes.Key}: {string.Join(' ', routes.Order(StringComparer.Ordinal))}";
        Assert.Equal(
            [
                "AuditRoute: audit",
                "DeadGroupRoutes: groupDead redriveGroup",
                "EventsRoute: events",
                "OperatorRoutes: cancel cancelMany purge redrive retry",
                "PublishRoutes: getCheckpoint getLimits publish publishBatch",
                "ScheduleRoutes: listSchedules pauseSchedule resumeSchedule runSchedule",
                "SearchRoutes: findMessageIds findMessages",
                "SignalRoute: signal",
                "StatusRoutes: listDead listQueues readiness",
                "WorkerRoutes: ack nack peek postpone renew take",
                "mq: addConsumer addConsumers backup getAccess getCluster getMessage getQueue getTrends health pause rates removeConsumer resume",
            ],
            routesByTag.Order(StringComparer.Ordinal)
        );
    }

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
