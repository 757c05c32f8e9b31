using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Logging.Abstractions;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.Routes;
using Mq.Host.Access;
using Mq.Host.Running;
using Mq.Host.Tests.AspNetCore.Embedded;

namespace Mq.Host.Tests.Access;

/// <summary>
/// The host's web server, with a token named after each scope. Its queues never open, so no request changes anything.
/// </summary>
public sealed class RouteScopeTests : IAsyncLifetime, IDisposable
{
    private const string Unnamed = "unnamed";
    private static readonly string[] Scopes = ["read", "publish", "work", "operate", "signal"];

    private readonly TempFolder _folder = new();
    private readonly TelemetryExporters _exporters = new();
    private WebApplication _web = null!;
    private HttpClient _http = null!;

    public async Task InitializeAsync()
    {
        var named = Permission.All.Select(scope => new NamedToken(scope.Name, TokenOf(scope.Name), [scope]));
        var endpoint = new ListenEndpoint(
            "http://127.0.0.1:0",
            new HostTokens(TokenOf(Unnamed), [.. named]),
            tls: null
        );
        _web = await WebServer.StartAsync(
            endpoint,
            new ServedQueues(_ => null),
            _exporters,
            NullLoggerProvider.Instance
        );
        _http = TestApp.ClientOf(_web.Urls.First());

        Token TokenOf(string name) => Token.FromFile(_folder.Write(name, SecretOf(name)));
    }

    public async Task DisposeAsync()
    {
        await _web.StopAsync();
        await _web.DisposeAsync();
    }

    public void Dispose()
    {
        _http.Dispose();
        _exporters.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task Every_mapped_route_lets_in_only_the_tokens_with_its_scope_in_any_letter_case()
    {
        var routes = MappedRoutes();
        Assert.Contains(("POST", "/v1/queues/x/purge"), routes);
        Assert.Contains(("POST", "/metrics"), routes);

        foreach (var (method, path) in routes)
        {
            string[] expected = IsOpen(path) ? [Unnamed, .. Scopes, "wrong"] : [Unnamed, .. ScopesFor(method, path)];
            foreach (var spelling in (string[])[path, path.ToUpperInvariant()])
            {
                var admitted = await AdmittedAsync(method, spelling);
                Assert.Equal($"{method} {spelling}: {string.Join(' ', expected)}", $"{method} {spelling}: {admitted}");
            }
        }
    }

    [Theory]
    [InlineData("GET", "/nowhere", 404)]
    [InlineData("POST", "/v1/queues/x/nothing", 404)]
    [InlineData("GET", "/v1/queues/x/purge", 405)]
    [InlineData("HEAD", "/v1/backup", 405)]
    [InlineData("OPTIONS", "/v1/queues/x/purge", 405)]
    [InlineData("POST", "/healthz", 405)]
    [InlineData("GET", "/healthz/", 200)]
    [InlineData("POST", "/v1/queues/x/purge/", 403)]
    [InlineData("POST", "/v1/queues/x/messages/../purge", 403)]
    [InlineData("GET", "/assets/../v1/backup", 403)]
    public async Task A_request_that_fits_no_route_exactly_needs_a_token_and_gains_nothing(
        string method,
        string path,
        int status
    )
    {
        using var right = await SendAsync(method, path, "publish");
        using var wrong = await SendAsync(method, path, "wrong");

        Assert.Equal((status, 401), ((int)right.StatusCode, (int)wrong.StatusCode));
    }

    [Fact]
    public async Task A_refusal_names_the_token_the_missing_scope_and_the_fix()
    {
        var detail = await SendAsync("POST", "/v1/queues/x/purge", "publish").RefusedAsync(403, "denied");

        Assert.Equal(
            "The token 'publish' lacks the scope 'operate'. Use a token that has it, "
                + "or add operate to mq.http.tokens.publish.allow and restart the host.",
            detail
        );
    }

    [Theory]
    [InlineData("read", """{"name":"read","allow":["read"]}""")]
    [InlineData("operate", """{"name":"operate","allow":["operate","signal"]}""")]
    [InlineData("signal", """{"name":"signal","allow":["signal"]}""")]
    [InlineData(Unnamed, """{"allow":["read","publish","work","operate","signal"]}""")]
    public async Task A_token_can_ask_what_it_allows(string token, string expected)
    {
        using var response = await SendAsync("GET", "/v1/access", token);

        Assert.Equal(expected, await response.Content.ReadAsStringAsync());
    }

    private static string SecretOf(string name) => $"the-secret-of-{name}";

    private static bool IsOpen(string path) =>
        path is "/" or "/healthz" or "/readyz" || path.StartsWith("/assets/", StringComparison.Ordinal);

    /// <summary>A route that is not named here must need read if it is a GET, and operate if it is not.</summary>
    private static string[] ScopesFor(string method, string path) =>
        (method, path.Split('/')[^1]) switch
        {
            (_, "access") => Scopes,
            ("POST", "messages" or "batches") or ("GET", "checkpoints" or "limits") => ["publish"],
            (_, "take" or "peek" or "ack" or "nack" or "postpone" or "renew") => ["work"],
            (_, "signal") => ["operate", "signal"],
            (_, "backup") => ["operate"],
            (_, "metrics") or ("GET", _) => ["read"],
            _ => ["operate"],
        };

    private List<(string Method, string Path)> MappedRoutes()
    {
        var endpoints = ((IEndpointRouteBuilder)_web).DataSources.SelectMany(source => source.Endpoints);
        var routes =
            from endpoint in endpoints.Cast<RouteEndpoint>()
            from method in endpoint.Metadata.GetMetadata<IHttpMethodMetadata>()?.HttpMethods ?? ["GET", "POST"]
            let path = Regex.Replace(endpoint.RoutePattern.RawText!, "{.*?}", "x")
            select (method, "/" + path.Trim('/'));
        return [.. routes];
    }

    /// <summary>The names of the tokens that get past the guard.</summary>
    private async Task<string> AdmittedAsync(string method, string path)
    {
        var admitted = new List<string>();
        foreach (var token in (string[])[Unnamed, .. Scopes, "wrong"])
        {
            using var response = await SendAsync(method, path, token);
            var refusal = token == "wrong" ? 401 : 403;
            if ((int)response.StatusCode != refusal)
                admitted.Add(token);
        }
        return string.Join(' ', admitted);
    }

    private async Task<HttpResponseMessage> SendAsync(string method, string path, string token)
    {
        var asWritten = new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true };
        using var request = new HttpRequestMessage(
            new HttpMethod(method),
            new Uri(_web.Urls.First() + path, asWritten)
        );
        request.Headers.Authorization = new("Bearer", SecretOf(token));
        // The stream of events has no end.
        return await _http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
    }
}
