using System.Text;
using Mq.AspNetCore.Requests;
using Mq.Host.Tests.AspNetCore.OpenApi;

namespace Mq.Host.Tests.AspNetCore.Requests;

[Collection(nameof(ServedRoutes))]
public sealed class QueryCheckTests(ServedRoutes routes)
{
    private static readonly QueryParameter[] Known =
    [
        .. "key dedupe priority delay at expires group wait timeout max format".Split(' ').Select(QueryParameter.Named),
    ];

    [Theory]
    [InlineData("dedup dedupeKey dedupe_key de-dupe Dedpue amp;dedupe", "dedupe")]
    [InlineData("wiat wai waits awit await wait_until ?wait", "wait")]
    [InlineData("time_out timout timeoutMs", "timeout")]
    [InlineData("prio priorty proirty", "priority")]
    [InlineData("kye keys ky key[]", "key")]
    public void A_typing_error_or_a_common_guess_is_a_near_miss(string names, string meant) =>
        Assert.All(names.Split(' '), name => Assert.Equal(meant, NearMiss.Find(name, Known)?.Name));

    [Fact]
    public void The_parameters_that_senders_add_are_no_near_misses()
    {
        const string Foreign =
            "utm_source fbclid _ t ts v a as lat id api_key apikey akey key_id keyId token sig signature hmac mac map "
            + "tax timestamp time code state status event type source topic shop date day relay replay want form from";

        Assert.All(Foreign.Split(' '), name => Assert.Null(NearMiss.Find(name, Known)));
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task Every_documented_parameter_of_every_route_is_named_when_it_is_misspelt(Server server)
    {
        var api = await ApiContract.ReadAsync(routes[server]);
        var parameters = api.Operations.SelectMany(route => route.Query.Keys, (route, name) => (route, name)).ToList();

        Assert.NotEmpty(parameters);
        // Too many words are one letter away from a name of two.
        foreach (var (route, name) in parameters.Where(parameter => parameter.name is not ("at" or "id")))
        {
            var misspelt = name + name[^1];
            using var request = new HttpRequestMessage(
                route.Method,
                $"{route.PathFor("q", "work", "0-1")}?{misspelt}=1"
            );
            var detail = await routes[server].SendAsync(request).RefusedAsync(400, "invalid");
            Assert.Equal($"The query has '{misspelt}'. Did you mean '{name}'?", detail);
        }
    }

    [Theory]
    [InlineData("batches", "dedupe", """{"messages":[{"body":"m"}]}""")]
    [InlineData("batches", "dedup", """{"messages":[{"body":"m"}]}""")]
    [InlineData("batches", "delay", """{"messages":[{"body":"m"}]}""")]
    [InlineData("batches", "at", """{"messages":[{"body":"m"}]}""")]
    [InlineData("batches", "expires", """{"messages":[{"body":"m"}]}""")]
    [InlineData("batches", "group", """{"messages":[{"body":"m"}]}""")]
    [InlineData("consumers/work/signal", "error", "{}")]
    [InlineData("purge", "consumer", """{"all":true}""")]
    [InlineData("redrive", "group", """{"all":true}""")]
    public async Task Another_route_s_parameter_is_refused_where_the_caller_counts_on_it(
        string route,
        string name,
        string body
    )
    {
        foreach (var server in Enum.GetValues<Server>())
        {
            var posting = routes.PostAsync(server, $"q/{route}?{name}=1", Encoding.UTF8.GetBytes(body));
            Assert.Contains($"does not take '{name}'", await posting.RefusedAsync(400, "invalid"));
        }
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task A_foreign_parameter_is_passed_over_even_if_repeated_or_close_to_one_that_is_given(Server server)
    {
        var message = await routes.StoreAsync(server, "q/messages?utm_source=a&tag=1&tag=2&KEY=k&keys=3", [1]);

        Assert.Equal("k", message.Key);
    }
}
