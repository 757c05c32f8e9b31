using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.BearerToken;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>ASP.NET Core's own cookie and bearer authentication, with a policy named after each role.</summary>
internal static class Accounts
{
    private static readonly string[] Roles = ["operators", "read", "publish", "work", "operate"];

    public static void AddCookies(WebApplicationBuilder builder) =>
        Add(builder, CookieAuthenticationDefaults.AuthenticationScheme)
            .AddCookie(cookie => cookie.LoginPath = "/login");

    public static void AddTokens(WebApplicationBuilder builder) =>
        Add(builder, BearerTokenDefaults.AuthenticationScheme).AddBearerToken();

    /// <summary>A login page whose link signs in as an operator, and a route that signs in with any roles.</summary>
    public static void MapLogin(this WebApplication app)
    {
        app.MapGet("/login", (string returnUrl) =>
            {
                var link = $"/sign-in?roles=operators&returnUrl={Uri.EscapeDataString(returnUrl)}";
                return Results.Content($"<a href='{link}'>Log in to the shop</a>", "text/html");
            })
            .AllowAnonymous();
        app.MapGet("/sign-in", (string roles, string? name, string? returnUrl) =>
            {
                var claims = roles.Split(',').Select(role => new Claim(ClaimTypes.Role, role));
                if (!string.IsNullOrEmpty(name))
                    claims = claims.Append(new Claim(ClaimTypes.Name, name));
                var user = new ClaimsPrincipal(new ClaimsIdentity(claims, "test"));
                return Results.SignIn(user, new AuthenticationProperties { RedirectUri = returnUrl });
            })
            .AllowAnonymous();
    }

    /// <summary>The request header of a user with these roles, which are separated by commas.</summary>
    public static async Task<(string, string)> CookieAsync(this TestApp app, string roles)
    {
        using var response = await app.SendAsync("GET", $"/sign-in?roles={roles}");
        return ("Cookie", response.Headers.GetValues("Set-Cookie").Single().Split(';')[0]);
    }

    public static async Task<string> TokenAsync(this TestApp app, string roles, string name = "") =>
        (await app.GetJsonAsync($"/sign-in?roles={roles}&name={name}")).Text("accessToken")!;

    private static AuthenticationBuilder Add(WebApplicationBuilder builder, string scheme)
    {
        var policies = builder.Services.AddAuthorizationBuilder();
        foreach (var role in Roles)
            policies.AddPolicy(role, policy => policy.RequireRole(role));
        return builder.Services.AddAuthentication(scheme);
    }
}
